/* What the files of continuum-polycrystal share. */
#ifndef DRIVERS_POLYCRYSTAL_CASES_H
#define DRIVERS_POLYCRYSTAL_CASES_H

#include "common/driver.h"

ctm_status run_creep(driver *run);

/* The polycrystal that the options describe. Destroy it even if this fails. */
ctm_status set_up_polycrystal(driver *run, ctm_polycrystal **polycrystal);

bool uses_elements(const driver *run);
bool uses_faces(const driver *run);

/* Reports a2, its eigenvalues and the cone angle, under a table that has been started. */
ctm_status report_fabric(driver *run, const ctm_fabric *fabric);

/* With --out, writes NAME.svg as --view asks. */
ctm_status write_pole_figure(driver *run, const ctm_fabric *fabric, const char *name,
                             const char *title);

/* Reports the latest record, and writes the tables and plots of all. */
ctm_status report_creep(driver *run, const ctm_polycrystal *polycrystal);

#endif
