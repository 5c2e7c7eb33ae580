# Serves colcon directly, and pip through setup.py.
cmake_minimum_required(VERSION 3.20)
project(jgt_ros)

# Every message passes through the generated code, so it is optimised unless asked otherwise.
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES builtin_interfaces std_msgs)

# The ROS wheels export include folders that existed only on the machine that built them.
get_directory_property(imported_targets IMPORTED_TARGETS)
list(FILTER imported_targets INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS imported_targets)
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  if(folders)
    list(FILTER folders EXCLUDE REGEX "^/opt/python/")
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${folders}")
  endif()
endforeach()

# The generators have installed a Python package of this name, so ament_python_install_package
# would clash. The sources go on top of it instead, and their __init__.py replaces the empty one.
ament_get_python_install_dir(python_dir)
install(DIRECTORY ${PROJECT_NAME} DESTINATION "${python_dir}"
  PATTERN "__pycache__" EXCLUDE PATTERN "*.so" EXCLUDE)

find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)
Python3_add_library(_kernels MODULE WITH_SOABI src/kernels.c)
target_compile_options(_kernels PRIVATE $<$<C_COMPILER_ID:GNU,Clang>:-fno-math-errno>)
target_link_libraries(_kernels PRIVATE $<$<BOOL:${UNIX}>:m>)
install(TARGETS _kernels DESTINATION "${python_dir}/${PROJECT_NAME}")

foreach(node fusion decoder simulator scorer gateway ekf_node ukf_node navsat_transform_node)
  install(PROGRAMS scripts/node DESTINATION lib/${PROJECT_NAME} RENAME ${node})
endforeach()
install(PROGRAMS scripts/jgt DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS scripts/jgt DESTINATION bin)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
