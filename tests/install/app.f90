! A Fortran host: a struct, a callback and a message through bind(C). It integrates y' = -k y.
module decay
  use, intrinsic :: iso_c_binding
  implicit none

  ! The members after `rate` may be left out, since the struct carries its size.
  type, bind(C) :: ctm_bdf2_system
    integer(c_size_t) :: size
    type(c_funptr) :: rate
  end type

  interface
    integer(c_int) function ctm_context_create(context) bind(C)
      import
      type(c_ptr), intent(out) :: context
    end function
    subroutine ctm_context_destroy(context) bind(C)
      import
      type(c_ptr), value :: context
    end subroutine
    type(c_ptr) function ctm_context_message(context) bind(C)
      import
      type(c_ptr), value :: context
    end function
    integer(c_int) function ctm_bdf2_create(context, size, system, data, integrator) bind(C)
      import
      type(c_ptr), value :: context, data
      integer(c_int64_t), value :: size
      type(ctm_bdf2_system), intent(in) :: system
      type(c_ptr), intent(out) :: integrator
    end function
    subroutine ctm_bdf2_destroy(integrator) bind(C)
      import
      type(c_ptr), value :: integrator
    end subroutine
    integer(c_int) function ctm_bdf2_start(integrator, t, y, rate) bind(C)
      import
      type(c_ptr), value :: integrator, rate
      real(c_double), value :: t
      real(c_double), intent(in) :: y(*)
    end function
    integer(c_int) function ctm_bdf2_advance(integrator, last) bind(C)
      import
      type(c_ptr), value :: integrator
      real(c_double), value :: last
    end function
    integer(c_int) function ctm_bdf2_set_theta(integrator, theta) bind(C)
      import
      type(c_ptr), value :: integrator
      real(c_double), value :: theta
    end function
    type(c_ptr) function ctm_bdf2_state(integrator) bind(C)
      import
      type(c_ptr), value :: integrator
    end function
    integer(c_size_t) function strlen(text) bind(C)
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  integer(c_int) function rate(k, t, y, f) bind(C)
    real(c_double), intent(in) :: k, y(1)
    real(c_double), value :: t
    real(c_double), intent(out) :: f(1)
    f = -k * y
    rate = merge(0, 2, t >= 0) ! CTM_CONTINUE or CTM_STOP
  end function
end module

program host
  use decay
  implicit none
  type(ctm_bdf2_system) :: system
  type(c_ptr) :: context, integrator, message
  real(c_double), target :: k = 2
  real(c_double), pointer :: y(:)
  character(kind=c_char), pointer :: letters(:)

  system = ctm_bdf2_system(c_sizeof(system), c_funloc(rate))
  if (ctm_context_create(context) /= 0) error stop
  if (ctm_bdf2_create(context, 1_c_int64_t, system, c_loc(k), integrator) /= 0) error stop
  if (ctm_bdf2_start(integrator, 0.0_c_double, [1.0_c_double], c_null_ptr) /= 0) error stop
  if (ctm_bdf2_advance(integrator, 1.0_c_double) /= 0) error stop
  if (ctm_bdf2_set_theta(integrator, 0.25_c_double) /= 1) error stop ! CTM_ERROR_ARGUMENT
  call c_f_pointer(ctm_bdf2_state(integrator), y, [1])
  message = ctm_context_message(context)
  call c_f_pointer(message, letters, [strlen(message)])
  print '(f6.4, 1x, *(a))', y(1), letters
  call ctm_bdf2_destroy(integrator)
  call ctm_context_destroy(context)
end program
