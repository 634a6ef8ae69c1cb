#include "client/formats/capture/pcap_file.hpp"

#include <fmt/core.h>
#include <pcap/pcap.h>

#include <cstdio>
#include <exception>

#include "core/base/text.hpp"

namespace lem::formats::capture {
namespace {

Link link_of(int type) {
  switch (type) {
    case DLT_EN10MB:
      return Link::ethernet;
    case DLT_LINUX_SLL:
      return Link::linux_cooked;
    case DLT_LINUX_SLL2:
      return Link::linux_cooked_2;
    case DLT_RAW:
    case DLT_IPV4:
    case DLT_IPV6:
      return Link::raw_ip;
    case DLT_NULL:
    case DLT_LOOP:
      return Link::loopback;
    default:
      throw Error(ErrorKind::unsupported,
                  fmt::format("is a capture of the link type {}; capture on Ethernet, loopback or \"any\"",
                              pcap_datalink_val_to_description_or_dlt(type)));
  }
}

class PcapFile final : public Packets {
 public:
  explicit PcapFile(std::unique_ptr<Input> input) : input_(std::move(input)) {
    // libpcap wants a FILE, and the signature has already been taken from the descriptor.
    FILE* file = fopencookie(this, "r", {.read = read_input, .write = nullptr, .seek = nullptr, .close = nullptr});
    if (file == nullptr) throw std::bad_alloc();
    std::array<char, PCAP_ERRBUF_SIZE> problem{};
    handle_.reset(pcap_fopen_offline(file, problem.data()));
    if (!handle_) {
      static_cast<void>(std::fclose(file));
      fail(problem.data());
    }
    link_ = link_of(pcap_datalink(handle_.get()));
  }

  std::optional<Packet> next() override {
    pcap_pkthdr* header = nullptr;
    const std::uint8_t* bytes = nullptr;
    const int result = pcap_next_ex(handle_.get(), &header, &bytes);
    if (result == 1) {
      ++count_;
      const std::chrono::seconds time(static_cast<std::uint32_t>(header->ts.tv_sec));
      return Packet{link_, std::chrono::sys_seconds(time), {bytes, header->caplen}};
    }
    truncated_ = result == PCAP_ERROR;
    if (truncated_ && std::feof(pcap_file(handle_.get())) == 0) fail(pcap_geterr(handle_.get()));
    return std::nullopt;
  }

  [[nodiscard]] bool truncated() const override { return truncated_; }

 private:
  static ssize_t read_input(void* cookie, char* buffer, std::size_t size) {
    auto& self = *static_cast<PcapFile*>(cookie);
    try {
      return static_cast<ssize_t>(self.input_->read({buffer, size}));
    } catch (...) {  // must not unwind through C
      self.failure_ = std::current_exception();
      return -1;
    }
  }

  [[noreturn]] void fail(const char* problem) const {
    if (failure_) std::rethrow_exception(failure_);
    throw Error(ErrorKind::corrupt, fmt::format("cannot be read as a capture after {} packets: {}; Wireshark may be "
                                                "able to export the packets of one interface to a new file",
                                                count_, printable(problem)));
  }

  std::unique_ptr<Input> input_;
  std::exception_ptr failure_;
  std::unique_ptr<pcap_t, decltype(&pcap_close)> handle_{nullptr, pcap_close};
  Link link_{};
  std::uint64_t count_ = 0;
  bool truncated_ = false;
};

}  // namespace

bool is_capture(FileInput& input) {
  // pcap in microseconds and in nanoseconds, each in both byte orders; then pcapng.
  constexpr std::array signatures{"\xD4\xC3\xB2\xA1", "\xA1\xB2\xC3\xD4", "\x4D\x3C\xB2\xA1", "\xA1\xB2\x3C\x4D",
                                  "\n\r\r\n"};
  return std::ranges::any_of(signatures, [&](const char* signature) { return input.starts_with(signature); });
}

std::unique_ptr<Packets> open_packets(std::unique_ptr<Input> input) {
  return std::make_unique<PcapFile>(std::move(input));
}

}  // namespace lem::formats::capture
