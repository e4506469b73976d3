cmake_minimum_required(VERSION 3.16)
project(wsn_tracking)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter)

file(GLOB messages RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES std_msgs)

# ament_python_install_package would clash with the generated messages, which share the name.
ament_get_python_install_dir(python_dir)
install(DIRECTORY config msg DESTINATION ${python_dir}/${PROJECT_NAME}/share)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME}
  PATTERN "__pycache__" EXCLUDE PATTERN "*.pyc" EXCLUDE)

option(WSN_KERNELS_IN_SOURCE "Link to the source tree, in which the kernels are compiled" OFF)
set(kernels "${CMAKE_CURRENT_BINARY_DIR}/kernels")
if(WSN_KERNELS_IN_SOURCE)
  # A link for each folder takes no time, where one for each file takes many seconds.
  file(GLOB parts CONFIGURE_DEPENDS ${PROJECT_NAME}/*)
  list(FILTER parts EXCLUDE REGEX "/(__pycache__|__init__.py)$")
  set(package "${CMAKE_INSTALL_PREFIX}/${python_dir}/${PROJECT_NAME}")
  foreach(part ${parts})
    get_filename_component(name "${part}" NAME)
    install(CODE "file(MAKE_DIRECTORY [[${package}]])
      file(REMOVE_RECURSE [[${package}/${name}]])
      file(CREATE_LINK [[${part}]] [[${package}/${name}]] SYMBOLIC)")
  endforeach()
else()
  install(DIRECTORY ${PROJECT_NAME} DESTINATION ${python_dir}
    PATTERN "__pycache__" EXCLUDE PATTERN "*.pyc" EXCLUDE PATTERN "*.so" EXCLUDE)
  # setup.py is the one place that says how they are compiled.
  file(GLOB kernel_sources CONFIGURE_DEPENDS ${PROJECT_NAME}/kernels/*.py)
  add_custom_command(OUTPUT "${kernels}/built"
    COMMAND "${CMAKE_COMMAND}" -E env "CC=${CMAKE_C_COMPILER}"
      "${Python3_EXECUTABLE}" -B setup.py -q build_ext
      --build-lib "${kernels}/lib" --build-temp "${kernels}/temp"
    COMMAND "${CMAKE_COMMAND}" -E touch "${kernels}/built"
    DEPENDS setup.py ${kernel_sources}
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
    COMMENT "Compiling the kernels"
    VERBATIM)
  add_custom_target(kernels ALL DEPENDS "${kernels}/built")
  install(DIRECTORY "${kernels}/lib/${PROJECT_NAME}" DESTINATION ${python_dir})
endif()

# The registries in the Python package say which executables there are.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS
  ${PROJECT_NAME}/launch/__init__.py ${PROJECT_NAME}/trackers/__init__.py)
execute_process(
  COMMAND "${Python3_EXECUTABLE}" -B -c
    "import sys; sys.path.insert(0, '.'); from wsn_tracking.launch import EXECUTABLES; print(*EXECUTABLES, sep=';', end='')"
  WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
  OUTPUT_VARIABLE executables
  RESULT_VARIABLE failed)
if(failed)
  message(FATAL_ERROR "Could not read the list of nodes from wsn_tracking/launch/__init__.py")
endif()
foreach(executable ${executables})
  configure_file(scripts/node.in "nodes/${executable}" @ONLY)
  install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/nodes/${executable}" DESTINATION lib/${PROJECT_NAME})
endforeach()
install(PROGRAMS scripts/wsn-tracking DESTINATION bin)

if(BUILD_TESTING AND NOT WSN_KERNELS_IN_SOURCE)
  find_package(ament_cmake_test REQUIRED)
  set(result "${AMENT_TEST_RESULTS_DIR}/${PROJECT_NAME}/pytest.xunit.xml")
  ament_add_test(pytest
    COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/scripts/colcon-test" "${Python3_EXECUTABLE}"
      "${kernels}/lib" "${CMAKE_CURRENT_BINARY_DIR}/tested" "${result}"
    RESULT_FILE "${result}"
    TIMEOUT 3600)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()

# From Lyrical on, ament_package() is what installs rosidl's empty __init__.py. Ours must come later.
install(FILES ${PROJECT_NAME}/__init__.py DESTINATION ${python_dir}/${PROJECT_NAME})
