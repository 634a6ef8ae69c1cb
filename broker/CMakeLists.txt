# The one place that uses libnats, for both the daemon and the client library.
add_library(lem_broker STATIC broker.cpp)
lem_configure(lem_broker)
target_link_libraries(lem_broker PUBLIC lem_proto PRIVATE ${LEM_NATS} fmt::fmt)
