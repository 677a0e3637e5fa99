/* The sections and keys of a case file. */
#ifndef DRIVERS_MULTIMAT_CASE_KEYS_H
#define DRIVERS_MULTIMAT_CASE_KEYS_H

#include "common/sections.h"

enum {
  SECTION_GRID,
  SECTION_MATERIAL,
  SECTION_EXCHANGE,
  SECTION_REGION,
  SECTION_BOUNDARY
};

extern const section_kind MULTIMAT_SECTIONS[];

#endif
