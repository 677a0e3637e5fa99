"""A Python host through ctypes, given the library's path. It integrates y' = -k y."""

import sys
from ctypes import CDLL, CFUNCTYPE, POINTER, Structure, byref, sizeof
from ctypes import c_char_p, c_double, c_int, c_int64, c_size_t, c_void_p

Rate = CFUNCTYPE(c_int, c_void_p, c_double, POINTER(c_double), POINTER(c_double))


class System(Structure):
    """The members after `rate` may be left out, since the struct carries its size."""

    _fields_ = [("size", c_size_t), ("rate", Rate)]


@Rate
def rate(data, t, y, f):
    f[0] = -2.0 * y[0]
    return 0  # CTM_CONTINUE


ctm = CDLL(sys.argv[1])
ctm.ctm_context_message.restype = c_char_p
ctm.ctm_bdf2_state.restype = POINTER(c_double)
context, integrator = c_void_p(), c_void_p()
system = System(sizeof(System), rate)
failed = (
    ctm.ctm_context_create(byref(context))
    or ctm.ctm_bdf2_create(context, c_int64(1), byref(system), None, byref(integrator))
    or ctm.ctm_bdf2_start(integrator, c_double(0.0), (c_double * 1)(1.0), None)
    or ctm.ctm_bdf2_advance(integrator, c_double(1.0))
    or ctm.ctm_bdf2_set_theta(integrator, c_double(0.25)) != 1  # CTM_ERROR_ARGUMENT
)
if failed:
    sys.exit(ctm.ctm_context_message(context).decode())
sys.stdout.buffer.write(b"%.4f %s\n" % (ctm.ctm_bdf2_state(integrator)[0], ctm.ctm_context_message(context)))
ctm.ctm_bdf2_destroy(integrator)
ctm.ctm_context_destroy(context)
