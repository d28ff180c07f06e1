cmake_minimum_required(VERSION 3.18...3.30)
project(pha LANGUAGES CXX)

option(PHA_SANITIZE "Build the kernel with AddressSanitizer and UBSan" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(Threads REQUIRED)
execute_process(
  COMMAND "${Python_EXECUTABLE}" -m nanobind --cmake_dir
  OUTPUT_STRIP_TRAILING_WHITESPACE OUTPUT_VARIABLE nanobind_ROOT)
find_package(nanobind CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS pha/kernel/*.cpp)
nanobind_add_module(_kernel NOMINSIZE ${sources})
# The standard headers cost more to compile than the kernel does.
set_target_properties(_kernel PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 7)
set_source_files_properties(pha/kernel/bindings.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(_kernel PRIVATE Threads::Threads)

if(NOT MSVC)
  # Double-double arithmetic needs each product rounded on its own.
  target_compile_options(_kernel PRIVATE -O2 -ffp-contract=off -Wall -Wextra)
  set_source_files_properties(pha/kernel/bindings.cpp PROPERTIES COMPILE_OPTIONS -Os)  # glue: no loop of note
endif()
if(PHA_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(_kernel PRIVATE ${sanitizers} -O1 -g -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS)
  target_link_options(_kernel PRIVATE ${sanitizers})
elseif(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  # Loading the shared C++ library takes longer than solving a small tree.
  include(CheckLinkerFlag)
  set(private_runtime -static-libstdc++ -Wl,--exclude-libs,ALL)
  check_linker_flag(CXX "${private_runtime}" has_static_runtime)
  if(has_static_runtime)
    target_link_options(_kernel PRIVATE ${private_runtime})
  endif()
endif()

install(TARGETS _kernel LIBRARY DESTINATION pha)
install(DIRECTORY theories DESTINATION pha)
