/* Checkpoints of every kind. The checksum is mended, or no change would get past it. */
#include "fuzz/harness.h"

#include "support/stored.h"

#include <string.h>

void fuzz(ctm_context *context, char *bytes, size_t size) {
  stored_kind kind = STORED_KINDS - 1;
  while (kind > 0 && (size < 32 || strcmp(bytes + 8, stored_names[kind]) != 0))
    kind--;
  if (size % 8 == 0)
    mend_checkpoint((unsigned char *)bytes, size);
  stored subject;
  REQUIRE(stored_open(context, kind, &subject) == CTM_OK);
  if (accepted(context, stored_load(&subject, as_file(bytes, size), NULL, NULL))) {
    double result = 0.0;
    accepted(context, stored_result(&subject, &result));
    if (kind == STORED_CONTINUATION)
      accepted(context, ctm_anm_switch(subject.anm, 0, 0));
    accepted(context, stored_step(&subject));
  }
  stored_close(&subject);
}
