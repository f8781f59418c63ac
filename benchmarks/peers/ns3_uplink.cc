// nr.yaml in ns-3's LTE module: 16 cells on a grid, 160 UEs, 100 RBs, saturated RLC, no core.
// It prints the uplink's transport blocks and their bits.
#include <iostream>

#include "ns3/core-module.h"
#include "ns3/lte-module.h"
#include "ns3/mobility-module.h"
#include "ns3/propagation-module.h"

using namespace ns3;

static long blocks = 0, bits = 0;

static void Count(PhyReceptionStatParameters block) {
  blocks += 1;
  bits += 8L * block.m_size * block.m_correctness;
}

int main(int, char** words) {
  Config::SetDefault("ns3::LteEnbNetDevice::UlBandwidth", UintegerValue(100));
  Config::SetDefault("ns3::LteEnbNetDevice::DlBandwidth", UintegerValue(6));  // the least
  Config::SetDefault("ns3::LteEnbRrc::SrsPeriodicity", UintegerValue(40));
  Config::SetDefault("ns3::LteSpectrumPhy::CtrlErrorModelEnabled", BooleanValue(false));
  NodeContainer cells(16), users(160);
  MobilityHelper placer;
  placer.SetPositionAllocator("ns3::GridPositionAllocator", "MinX", DoubleValue(250), "MinY",
                              DoubleValue(250), "DeltaX", DoubleValue(500), "DeltaY",
                              DoubleValue(500), "Z", DoubleValue(25), "GridWidth", UintegerValue(4));
  placer.Install(cells);
  StringValue anywhere("ns3::UniformRandomVariable[Min=0|Max=2000]");
  placer.SetPositionAllocator("ns3::RandomRectanglePositionAllocator", "X", anywhere, "Y", anywhere,
                              "Z", DoubleValue(1.5));
  placer.Install(users);
  auto lte = CreateObject<LteHelper>();
  lte->SetPathlossModelType(LogDistancePropagationLossModel::GetTypeId());  // as UMa with no LOS
  lte->SetPathlossModelAttribute("Exponent", DoubleValue(3.908));
  lte->SetPathlossModelAttribute("ReferenceLoss", DoubleValue(24.4));
  auto stations = lte->InstallEnbDevice(cells), phones = lte->InstallUeDevice(users);
  lte->AttachToClosestEnb(phones, stations);
  lte->ActivateDataRadioBearer(phones, EpsBearer(EpsBearer::NGBR_VIDEO_TCP_DEFAULT));
  Config::ConnectWithoutContext(
      "/NodeList/*/DeviceList/*/ComponentCarrierMap/*/LteEnbPhy/UlSpectrumPhy/UlPhyReception",
      MakeCallback(&Count));
  Simulator::Stop(Seconds(std::stod(words[1])));
  Simulator::Run();
  std::cout << blocks << " " << bits << std::endl;
  Simulator::Destroy();
}
