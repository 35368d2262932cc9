cmake_minimum_required(VERSION 3.18)
project(mpicpd LANGUAGES CXX)

option(MPICPD_SANITIZE "Build under AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

# Each folder is compiled as one file, which reads the headers once. The bindings go last, so that
# the linker takes the others' copies of inline functions.
foreach(folder algebra walk rank rank/pruners symmetry subspaces circuits finders maxrank border
               certificates python)
  file(GLOB sources CONFIGURE_DEPENDS src/${folder}/*.cpp)
  list(TRANSFORM sources REPLACE ".+" "#include \"\\0\"\n")
  string(JOIN "" includes ${sources})
  file(CONFIGURE OUTPUT ${folder}.cpp CONTENT "${includes}")
  list(APPEND units ${CMAKE_CURRENT_BINARY_DIR}/${folder}.cpp)
endforeach()

nanobind_add_module(_core NOMINSIZE NOSTRIP ${units})
target_include_directories(_core PRIVATE src)
target_precompile_headers(_core PRIVATE src/base/basics.hpp)
nanobind_add_module(_checker NOMINSIZE NOSTRIP ../verify/share_certificate.cpp)

# The loops are as quick with these parts of -O3 as with all of it, and compile far sooner.
set(optimised -O2 "$<$<CXX_COMPILER_ID:GNU>:-ftree-vectorize;-fvect-cost-model=dynamic;-fpeel-loops>")
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/python.cpp PROPERTIES COMPILE_OPTIONS -O1)
if(TARGET nanobind-static)
  set_target_properties(nanobind-static PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_compile_options(nanobind-static PRIVATE -O1)
endif()

foreach(module _core _checker)
  target_compile_options(${module} PRIVATE -Wall -Wno-psabi)
  if(MPICPD_SANITIZE)
    set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_compile_options(${module} PRIVATE ${sanitizers} -O1 -D_GLIBCXX_ASSERTIONS)
    target_link_options(${module} PRIVATE ${sanitizers})
  else()
    target_compile_options(${module} PRIVATE ${optimised})
  endif()
endforeach()

install(TARGETS _core LIBRARY DESTINATION mpicpd/kernel)
install(TARGETS _checker LIBRARY DESTINATION mpicpd/verify)
