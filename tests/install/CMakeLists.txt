# A CMake host, which finds the library in both of the usual ways.
cmake_minimum_required(VERSION 3.13)
project(host C)

find_package(continuum 99 QUIET)
if(continuum_FOUND)
  message(FATAL_ERROR "a later version than the one installed was found")
endif()
find_package(continuum 0.1 REQUIRED)
add_executable(by_package app.c)
target_link_libraries(by_package continuum::continuum)

find_package(PkgConfig REQUIRED)
pkg_check_modules(CONTINUUM REQUIRED IMPORTED_TARGET continuum)
add_executable(by_pkg_config app.c)
target_link_libraries(by_pkg_config PkgConfig::CONTINUUM)
