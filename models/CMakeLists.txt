add_library(canisle_models STATIC catalogue.cpp)
target_link_libraries(canisle_models PUBLIC canisle_island)

# A family may use the shared parts and the CANopen stack, but never another family.
set(shared canisle_island)
foreach(folder parts canopen)
    if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${folder})
        canisle_library(${folder} ${folder} canisle_island Boost::headers)
        list(APPEND shared canisle_${folder})
    endif()
endforeach()
target_link_libraries(canisle_models PUBLIC ${shared})

file(GLOB families CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */family.hpp)
list(TRANSFORM families REPLACE "/family.hpp" "")
foreach(family ${families})
    canisle_library(${family} ${family} ${shared})
    target_link_libraries(canisle_models PUBLIC canisle_${family})
endforeach()
