dnl Dependency checks that go on after a miss, so that one run names all that is to be installed.

dnl H248_NEED_PROGRAM(VARIABLE, program, Debian package)
AC_DEFUN([H248_NEED_PROGRAM], [
    AC_ARG_VAR([$1], [path to $2])
    AC_PATH_PROG([$1], [$2])
    AS_IF([test -z "$$1"], [h248_missing="$h248_missing $3"])
])

dnl H248_NEED_LIBRARY(PREFIX, pkg-config module, Debian package) sets PREFIX_CFLAGS and PREFIX_LIBS.
AC_DEFUN([H248_NEED_LIBRARY], [
    AC_MSG_CHECKING([for $2])
    AS_IF([test -n "$PKG_CONFIG" && "$PKG_CONFIG" --exists $2], [
        AC_MSG_RESULT([yes])
        AC_SUBST([$1_CFLAGS], [`"$PKG_CONFIG" --cflags $2`])
        AC_SUBST([$1_LIBS], [`"$PKG_CONFIG" --libs $2`])
    ], [
        AC_MSG_RESULT([no])
        h248_missing="$h248_missing $3"
    ])
])

AC_DEFUN([H248_REPORT_MISSING], [
    AS_IF([test -n "$h248_missing"],
          [AC_MSG_ERROR([something is missing. On Debian: apt-get install$h248_missing])])
])
