# The outside world: transports, the control socket, the master's process and wall-clock pacing.
file(GLOB sources CONFIGURE_DEPENDS *.cpp io/*.cpp ports/*.cpp process/*.cpp protocols/*.cpp)
find_package(Threads REQUIRED)
add_library(canisle_vcan STATIC ${sources})
target_link_libraries(canisle_vcan PUBLIC canisle_can PRIVATE Boost::headers Threads::Threads)

# It is loaded into other people's programs, so it needs the C library alone and is never sanitised.
file(GLOB sources CONFIGURE_DEPENDS preload/*.cpp)
add_library(canisle_preload SHARED ${sources})
target_include_directories(canisle_preload PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_options(canisle_preload PRIVATE -fno-exceptions -fno-rtti -fno-sanitize=all -U_FORTIFY_SOURCE
                                               -U_GLIBCXX_ASSERTIONS -U_FILE_OFFSET_BITS -U_TIME_BITS)
target_link_options(canisle_preload PRIVATE -fno-sanitize=all LINKER:--as-needed LINKER:-z,defs)
target_link_libraries(canisle_preload PRIVATE ${CMAKE_DL_LIBS})
set_target_properties(canisle_preload PROPERTIES CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
add_dependencies(canisle_vcan canisle_preload)
