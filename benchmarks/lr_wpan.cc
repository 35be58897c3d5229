// Static routes over ns-3's IEEE 802.15.4 model. With retries, frames are acknowledged, and a
// failed attempt is repeated after a random wait of up to retry_wait_s.
// ns3.py builds this and writes to its standard input:
//   seconds seed packet_bytes range_m retries retry_wait_s nodes routes
//   x y is_base bytes_per_s      (one line a node)
//   from to weight               (one line a route)
// Prints "generated delivered delay_sum_s" for each node.
#include <ns3/core-module.h>
#include <ns3/lr-wpan-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/propagation-module.h>
#include <ns3/spectrum-module.h>

#include <cmath>
#include <cstring>
#include <deque>
#include <iostream>
#include <map>
#include <vector>

using namespace ns3;

constexpr double kPathLossExponent = 3.5;
constexpr double kFadingSigmaDb = 4.0;
constexpr double kLossAtRangeDb = 104.0;  // 0 dBm sent; about four frames in five arrive at range
constexpr double kMaxJitterS = 0.004;
constexpr double kWarmUpS = 1.0;
constexpr size_t kQueueFrames = 16;
constexpr uint16_t kMaxHops = 64;

struct Stamp { uint16_t origin, hops, sender, serial; float born; };

struct Mote {
  Ptr<LrWpanNetDevice> device;
  bool base = false, sending = false;
  double period = 0, delay = 0;
  long generated = 0, delivered = 0;
  std::vector<std::pair<int, double>> next;
  std::deque<Stamp> queue;
  Stamp frame;  // the one being sent
  int to = 0, attempts = 0;
  uint16_t serial = 0;
  std::map<int, int> lastSerial;  // by sender: a lost acknowledgement brings a frame twice
};

std::vector<Mote> motes;
Ptr<UniformRandomVariable> uniform;
double seconds, retryWait;
int packetBytes, retries;

Mac16Address AddressOf(int i) {
  uint8_t bytes[2] = {uint8_t((i + 1) >> 8), uint8_t(i + 1)};
  Mac16Address address;
  address.CopyFrom(bytes);
  return address;
}

int PickNextHop(const Mote& mote) {
  double total = 0;
  for (auto& [to, weight] : mote.next) total += weight;
  double draw = uniform->GetValue(0, total);
  for (auto& [to, weight] : mote.next)
    if ((draw -= weight) <= 0) return to;
  return mote.next.back().first;
}

void Attempt(int i) {
  Mote& mote = motes[i];
  std::vector<uint8_t> payload(packetBytes);
  std::memcpy(payload.data(), &mote.frame, sizeof(Stamp));
  McpsDataRequestParams request;
  request.m_srcAddrMode = request.m_dstAddrMode = SHORT_ADDR;
  request.m_dstAddr = AddressOf(mote.to);
  request.m_txOptions = retries ? TX_OPTION_ACK : TX_OPTION_NONE;
  mote.attempts++;
  mote.device->GetMac()->McpsDataRequest(request, Create<Packet>(payload.data(), packetBytes));
}

void Transmit(int i) {
  Mote& mote = motes[i];
  mote.frame = mote.queue.front();
  mote.queue.pop_front();
  mote.frame.sender = i;
  mote.frame.serial = ++mote.serial;
  mote.to = PickNextHop(mote);
  mote.attempts = 0;
  Attempt(i);
}

void Pump(int i) {
  if (motes[i].sending || motes[i].queue.empty()) return;
  motes[i].sending = true;
  Simulator::Schedule(Seconds(uniform->GetValue(0, kMaxJitterS)), &Transmit, i);
}

void Enqueue(int i, Stamp stamp) {
  if (motes[i].next.empty() || motes[i].queue.size() >= kQueueFrames) return;
  motes[i].queue.push_back(stamp);
  Pump(i);
}

void OnSent(int i, McpsDataConfirmParams result) {
  if (result.m_status != IEEE_802_15_4_SUCCESS && motes[i].attempts <= retries) {
    Simulator::Schedule(Seconds(retryWait ? uniform->GetValue(0, retryWait) : 0), &Attempt, i);
    return;
  }
  motes[i].sending = false;
  Pump(i);
}

void OnReceived(int i, McpsDataIndicationParams, Ptr<Packet> packet) {
  Stamp stamp;
  packet->CopyData(reinterpret_cast<uint8_t*>(&stamp), sizeof stamp);
  int& last = motes[i].lastSerial[stamp.sender];
  if (last == stamp.serial + 1) return;
  last = stamp.serial + 1;
  if (!motes[i].base) {
    if (++stamp.hops < kMaxHops) Enqueue(i, stamp);
  } else if (stamp.born >= kWarmUpS) {
    motes[stamp.origin].delivered++;
    motes[stamp.origin].delay += Simulator::Now().GetSeconds() - stamp.born;
  }
}

void Generate(int i) {
  float now = Simulator::Now().GetSeconds();
  if (now >= kWarmUpS + seconds) return;
  if (now >= kWarmUpS) motes[i].generated++;
  Enqueue(i, {uint16_t(i), 0, 0, 0, now});
  Simulator::Schedule(Seconds(motes[i].period * uniform->GetValue(0.8, 1.2)), &Generate, i);
}

Ptr<SpectrumChannel> MakeChannel(double range) {
  auto path = CreateObject<LogDistancePropagationLossModel>();
  path->SetPathLossExponent(kPathLossExponent);
  path->SetReference(range / 100, kLossAtRangeDb - 20 * kPathLossExponent);
  auto normal = CreateObject<NormalRandomVariable>();
  normal->SetAttribute("Variance", DoubleValue(kFadingSigmaDb * kFadingSigmaDb));
  auto fading = CreateObject<RandomPropagationLossModel>();
  fading->SetAttribute("Variable", PointerValue(normal));
  path->SetNext(fading);
  auto channel = CreateObject<SingleModelSpectrumChannel>();
  channel->AddPropagationLossModel(path);
  channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
  channel->SetAttribute("MaxLossDb", DoubleValue(120));
  return channel;
}

int main() {
  int seed, nodeCount, routeCount;
  double range;
  if (!(std::cin >> seconds >> seed >> packetBytes >> range >> retries >> retryWait >> nodeCount >> routeCount))
    return 2;
  RngSeedManager::SetRun(seed);
  uniform = CreateObject<UniformRandomVariable>();
  auto channel = MakeChannel(range);
  motes.resize(nodeCount);
  for (int i = 0; i < nodeCount; i++) {
    Mote& mote = motes[i];
    double x, y, rate;
    std::cin >> x >> y >> mote.base >> rate;
    mote.device = CreateObject<LrWpanNetDevice>();
    mote.device->SetAddress(AddressOf(i));
    mote.device->SetChannel(channel);
    CreateObject<Node>()->AddDevice(mote.device);
    auto place = CreateObject<ConstantPositionMobilityModel>();
    place->SetPosition({x, y, 0});
    mote.device->GetPhy()->SetMobility(place);
    mote.device->GetMac()->SetMacMaxFrameRetries(0);  // OnSent repeats, also after a busy channel
    mote.device->GetMac()->SetMcpsDataConfirmCallback(MakeBoundCallback(&OnSent, i));
    mote.device->GetMac()->SetMcpsDataIndicationCallback(MakeBoundCallback(&OnReceived, i));
    if (rate > 0) {
      mote.period = packetBytes / rate;
      Simulator::Schedule(Seconds(uniform->GetValue(0, mote.period)), &Generate, i);
    }
  }
  for (int k = 0, from, to; k < routeCount; k++) {
    double weight;
    std::cin >> from >> to >> weight;
    motes[from].next.emplace_back(to, weight);
  }
  Simulator::Stop(Seconds(kWarmUpS + seconds + 3));
  Simulator::Run();
  for (auto& mote : motes) std::cout << mote.generated << ' ' << mote.delivered << ' ' << mote.delay << '\n';
  Simulator::Destroy();
}
