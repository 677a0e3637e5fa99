/* Text files, read as people save them and written whole or not at all. */
#ifndef CONTINUUM_FILES_H
#define CONTINUUM_FILES_H

#include <continuum/core.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The content of a file or a pipe as UTF-8 with "\n" line ends and a final NUL. It takes UTF-8,
 * UTF-16 and UTF-32 in either byte order, with or without a byte-order mark, and LF, CRLF or CR.
 * Bytes that are not valid UTF-8 are read as Windows-1252. The caller may change the text, and
 * releases it with ctm_text_destroy.
 *   CTM_ERROR_FILE    missing, unreadable, a folder or a device
 *   CTM_ERROR_FORMAT  not text: compressed, a NUL character, or broken UTF-16 or UTF-32 */
CTM_API ctm_status ctm_text_read(ctm_context *context, const char *path, char **text);
CTM_API void ctm_text_destroy(char *text);

/* Writes the text as it is, under a temporary name that is then renamed. After a failure, a file
 * that was at `path` is unchanged. */
CTM_API ctm_status ctm_text_write(ctm_context *context, const char *path, const char *text);

#ifdef __cplusplus
}
#endif
#endif
