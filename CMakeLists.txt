cmake_minimum_required(VERSION 3.18...4.1)
project(fenics_asd LANGUAGES CXX)

option(SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

find_package(Python 3.12 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

# It lies beside the package, not in it, so that it is also found from within a checkout.
file(GLOB sources CONFIGURE_DEPENDS fenics_asd/remeshing/core/*.cpp)
nanobind_add_module(_fenics_asd_core NOMINSIZE ${sources})
target_compile_features(_fenics_asd_core PRIVATE cxx_std_17)
# One unit builds faster and inlines more. Fused operations would differ between processors.
set_target_properties(_fenics_asd_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(_fenics_asd_core PRIVATE -O3 -ffp-contract=off -fno-math-errno)
if(SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(_fenics_asd_core PRIVATE ${sanitizers} -g -D_GLIBCXX_ASSERTIONS)
  target_link_options(_fenics_asd_core PRIVATE ${sanitizers})
endif()
install(TARGETS _fenics_asd_core LIBRARY DESTINATION .)
