#include "server/app/daemon.hpp"

int main(int argc, char** argv) {
  return lem::server::daemon_main(argc, argv);
}
