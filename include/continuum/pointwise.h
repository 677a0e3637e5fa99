/* A weak form whose physics is written in Taylor arithmetic, so that it needs no derivative and no
 * series. */
#ifndef CONTINUUM_POINTWISE_H
#define CONTINUUM_POINTWISE_H

#include <continuum/fem.h>
#include <continuum/taylor.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The tape's unknowns are the space's slots at one point, followed if it has room by the point's
 * coordinates; ctm_slice picks them out. `fluxes` has a term of length 1 for each slot, or NULL for
 * zero. `mass` is as in ctm_physics. The form has the tape's parameters, and borrows the tape. */
CTM_API ctm_status ctm_form_create_taylor(ctm_space *space, ctm_tape *tape, ctm_term *const *fluxes,
                                          const double *mass, ctm_form **form);

#ifdef __cplusplus
}
#endif
#endif
