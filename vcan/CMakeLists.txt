# The outside world: transports, the control socket, the master's process and wall-clock pacing.
file(GLOB sources CONFIGURE_DEPENDS *.cpp io/*.cpp ports/*.cpp process/*.cpp protocols/*.cpp)
find_package(Threads REQUIRED)
add_library(canisle_vcan STATIC ${sources})
target_link_libraries(canisle_vcan PUBLIC canisle_can PRIVATE Boost::headers Threads::Threads)
