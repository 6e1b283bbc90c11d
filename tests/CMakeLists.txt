find_package(Catch2 REQUIRED)
find_package(rapidcheck REQUIRED)

# Test code is large and runs briefly: optimising it would cost more time than it saves.
add_library(canisle_test_support INTERFACE)
target_compile_options(canisle_test_support INTERFACE -O0)
target_link_libraries(canisle_test_support INTERFACE rapidcheck canisle_models)
if(Catch2_VERSION VERSION_LESS 3)
    add_library(canisle_test_main STATIC support/main.cpp)
    target_compile_options(canisle_test_main PRIVATE -O0)
    target_link_libraries(canisle_test_main PUBLIC Catch2::Catch2)
    target_link_libraries(canisle_test_support INTERFACE canisle_test_main)
else()
    target_link_libraries(canisle_test_support INTERFACE Catch2::Catch2WithMain)
endif()

# Each folder with *_test.cpp files is one program: tests/models/parts becomes test_models_parts.
file(GLOB_RECURSE unit_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
foreach(source ${unit_tests})
    cmake_path(GET source PARENT_PATH folder)
    string(REPLACE "/" "_" name test_${folder})
    if(NOT TARGET ${name})
        add_executable(${name})
        target_link_libraries(${name} PRIVATE canisle_test_support canisle_cli
                              canisle_vcan)
        add_test(NAME ${folder} COMMAND ${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
        set_tests_properties(${folder} PROPERTIES ENVIRONMENT RC_PARAMS=seed=1)
    endif()
    target_sources(${name} PRIVATE ${source})
endforeach()

# Each folder named "cases" holds scenarios that must pass.
file(GLOB_RECURSE cases CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.json)
list(FILTER cases INCLUDE REGEX "/cases/")
list(TRANSFORM cases REPLACE "/cases/.*" "/cases")
list(REMOVE_DUPLICATES cases)
foreach(folder ${cases})
    add_test(NAME ${folder} COMMAND canisle run ${CMAKE_CURRENT_SOURCE_DIR}/${folder})
endforeach()

# Debian's own Python, since another one on the PATH would not see Debian's packages.
file(GLOB end_to_end CONFIGURE_DEPENDS end_to_end/test_*.py)
foreach(file ${end_to_end})
    cmake_path(GET file STEM name)
    add_test(NAME end_to_end/${name} COMMAND /usr/bin/python3 -B -m pytest -q -rs -p no:cacheprovider ${file})
    set_tests_properties(end_to_end/${name} PROPERTIES LABELS end_to_end TIMEOUT 1800
                         ENVIRONMENT CANISLE=${PROJECT_BINARY_DIR}/canisle)
endforeach()

# Without CANISLE_FUZZ the targets are only compiled, so that they cannot rot.
if(CANISLE_FUZZ)
    add_executable(canisle_fuzz fuzz/fuzz.cpp)
    target_link_options(canisle_fuzz PRIVATE -fsanitize=fuzzer)
else()
    add_library(canisle_fuzz OBJECT fuzz/fuzz.cpp)
    target_compile_options(canisle_fuzz PRIVATE -O0)
endif()
target_link_libraries(canisle_fuzz PRIVATE canisle_cli canisle_models canisle_vcan)

# The benchmarks count allocations with an operator new of their own, which the sanitisers would not share.
if(NOT CANISLE_SANITIZE)
    find_package(benchmark REQUIRED)
    find_package(Threads REQUIRED)
    add_executable(canisle_benchmarks benchmarks/virtual_clock.cpp)
    target_link_libraries(canisle_benchmarks PRIVATE canisle_scenario canisle_models benchmark::benchmark)
    add_executable(canisle_probe benchmarks/probe.cpp)
    target_link_libraries(canisle_probe PRIVATE canisle_can Threads::Threads)
endif()
