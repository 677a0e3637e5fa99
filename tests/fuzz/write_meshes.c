/* Writes Gmsh files of every kind into a folder, for the fuzzers to start from. */
#include "support/msh.h"

int main(int argc, char **argv) {
  if (argc != 2 || open_context(NULL) != 0)
    return 1;
  for (int k = 0; k < 30; k++) {
    const msh_plan plan = {.dimension = 2 + k % 5 / 3,
                           .divisions = 2,
                           .cells = (msh_cells)(k % 5 % 3),
                           .order = k % 5 < 3 ? (msh_order)((k + k / 5) % 3) : MSH_LINEAR,
                           .format4 = k / 5 % 2,
                           .coding = (msh_coding)(k / 10),
                           .curved = k % 2,
                           .seed = (uint64_t)k};
    size_t size = 0;
    const char *bytes = test_read(write_msh("mesh.msh", plan), &size);
    char path[1024];
    snprintf(path, sizeof path, "%s/%d.msh", argv[1], k);
    FILE *file = fopen(path, "wb");
    if (file == NULL || fwrite(bytes, 1, size, file) != size || fclose(file) != 0)
      return 1;
  }
  return close_context(NULL);
}
