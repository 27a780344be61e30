# Builds CMake targets through omp2cl.
#
#   include(<the path that `omp2cl --cmake-module` prints>)
#   omp2cl_enable(<target> [STRICT] [MODEL <file>] [TUNING <file>])
#
# The project keeps its own compiler: omp2cl goes in front of it as a launcher.
include_guard(GLOBAL)

if(CMAKE_VERSION VERSION_LESS 3.21)
  message(FATAL_ERROR "omp2cl needs CMake 3.21 or later, for linker launchers")
endif()
cmake_policy(PUSH)
cmake_policy(VERSION 3.21)

find_program(OMP2CL_NODE NAMES node nodejs REQUIRED DOC "The Node.js that runs omp2cl")

# Puts omp2cl in front of the launcher that the property already holds, such as ccache.
function(_omp2cl_launch target property)
  get_property(earlier TARGET ${target} PROPERTY ${property})
  if("--compiler" IN_LIST earlier)
    return()
  endif()
  list(TRANSFORM earlier PREPEND "--compiler=")
  get_filename_component(script "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/../bin/omp2cl-cc.js" ABSOLUTE)
  set_property(TARGET ${target} PROPERTY ${property}
    "${OMP2CL_NODE}" "${script}" ${ARGN} ${earlier} --compiler)
endfunction()

# Any target may link an enabled library, and then needs the runtime. Other links are unchanged.
function(_omp2cl_link_targets_in directory)
  get_property(targets DIRECTORY "${directory}" PROPERTY BUILDSYSTEM_TARGETS)
  foreach(target IN LISTS targets)
    get_target_property(type ${target} TYPE)
    if(type MATCHES "^(EXECUTABLE|SHARED_LIBRARY|MODULE_LIBRARY)$")
      _omp2cl_launch(${target} C_LINKER_LAUNCHER)
      _omp2cl_launch(${target} CXX_LINKER_LAUNCHER)
    endif()
  endforeach()
  get_property(subdirectories DIRECTORY "${directory}" PROPERTY SUBDIRECTORIES)
  foreach(subdirectory IN LISTS subdirectories)
    _omp2cl_link_targets_in("${subdirectory}")
  endforeach()
endfunction()

function(omp2cl_enable target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "STRICT" "MODEL;TUNING" "")
  if(arg_UNPARSED_ARGUMENTS OR arg_KEYWORDS_MISSING_VALUES OR NOT TARGET ${target})
    message(FATAL_ERROR "usage: omp2cl_enable(<target> [STRICT] [MODEL <file>] [TUNING <file>])")
  endif()
  if(NOT CMAKE_GENERATOR MATCHES "Makefiles|Ninja")
    message(FATAL_ERROR "omp2cl needs a Makefile or Ninja generator, not ${CMAKE_GENERATOR}")
  endif()

  set(options)
  if(arg_STRICT)
    list(APPEND options --strict)
  endif()
  get_target_property(sources ${target} SOURCES)
  foreach(keyword MODEL TUNING)
    if(arg_${keyword})
      get_filename_component(file "${arg_${keyword}}" ABSOLUTE)
      string(TOLOWER ${keyword} name)
      list(APPEND options "--${name}=${file}")
      set_property(SOURCE ${sources} TARGET_DIRECTORY ${target} APPEND PROPERTY OBJECT_DEPENDS "${file}")
    endif()
  endforeach()
  _omp2cl_launch(${target} C_COMPILER_LAUNCHER ${options})

  # Apple's Clang comes without libomp, and Homebrew keeps its own off the search paths.
  if(CMAKE_C_COMPILER_ID STREQUAL "AppleClang")
    foreach(prefix $ENV{HOMEBREW_PREFIX} /opt/homebrew /usr/local)
      list(APPEND CMAKE_PREFIX_PATH "${prefix}/opt/libomp")
    endforeach()
    list(APPEND CMAKE_INCLUDE_PATH /opt/local/include/libomp)
    list(APPEND CMAKE_LIBRARY_PATH /opt/local/lib/libomp)
  endif()
  find_package(OpenMP REQUIRED COMPONENTS C)
  # As one group, or CMake would drop the first word of `-Xclang -fopenmp` as a repeat.
  target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:C>:SHELL:${OpenMP_C_FLAGS}>")
  target_include_directories(${target} SYSTEM PRIVATE ${OpenMP_C_INCLUDE_DIRS})
  # As properties, because target_link_libraries forbids mixing its two signatures on one target.
  set_property(TARGET ${target} APPEND PROPERTY LINK_LIBRARIES ${OpenMP_C_LIBRARIES})
  set_property(TARGET ${target} APPEND PROPERTY INTERFACE_LINK_LIBRARIES ${OpenMP_C_LIBRARIES})

  cmake_language(DEFER DIRECTORY "${CMAKE_SOURCE_DIR}" CALL _omp2cl_link_targets_in "${CMAKE_SOURCE_DIR}")
endfunction()

cmake_policy(POP)
