# What gets installed, for colcon and (through setup.py) for pip.
cmake_minimum_required(VERSION 3.20)
project(rnp_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES geometry_msgs std_msgs)

# rosidl has already called ament_python_install_package(rnp_ros), and a second call is an error.
# So the modules and their data go in beside the generated ones, under rosidl's empty __init__.py.
ament_get_python_install_dir(python_dir)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} rnp_ros/*)
list(FILTER sources EXCLUDE REGEX "/__pycache__/|^rnp_ros/__init__\\.py$")
foreach(source ${sources})
  get_filename_component(folder ${source} DIRECTORY)
  install(FILES ${source} DESTINATION ${python_dir}/${folder})
endforeach()

function(install_executable name module destination)
  configure_file(scripts/executable.in executables/${name} @ONLY)
  install(PROGRAMS ${PROJECT_BINARY_DIR}/executables/${name} DESTINATION ${destination})
endfunction()

foreach(node dispatcher markers planner route_broadcaster survey_monitor wsn_monitor)
  install_executable(${node} rnp_ros.ros.nodes.${node} lib/${PROJECT_NAME})
endforeach()
foreach(node navigator sim_motes sim_robots)
  install_executable(${node} rnp_ros.ros.simulation.${node} lib/${PROJECT_NAME})
endforeach()
install_executable(rnp rnp_ros.cli.main bin)

install(DIRECTORY config firmware launch DESTINATION share/${PROJECT_NAME}
  OPTIONAL PATTERN __pycache__ EXCLUDE)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(pytest test TIMEOUT 1800)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
