# setup.py passes this as -DCMAKE_PROJECT_INCLUDE. It cuts the build down to what rclpy loads,
# since every first `pip install` waits for it.
include(${CMAKE_CURRENT_LIST_DIR}/ros_wheels.cmake)

# rclpy uses only the C type supports. Finding the generators registers them, once.
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")

# The time goes into reading the same headers for each message, so compile a library as one unit.
set(CMAKE_UNITY_BUILD ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
function(keep_type_descriptions_apart)  # they share the names of their static variables
  get_target_property(sources ${PROJECT_NAME}__rosidl_generator_c SOURCES)
  list(FILTER sources INCLUDE REGEX "__description\\.c$")
  set_source_files_properties(${sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()
cmake_language(DEFER CALL keep_type_descriptions_apart)
