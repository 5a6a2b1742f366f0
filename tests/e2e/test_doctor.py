"""`mehari doctor` on a made-up server, which each test spoils in one way."""

import os
import re
import shutil
import subprocess

import pytest

from harness import configuration
from harness.node import mehari

NIC, MATE = "0000:3b:00.0", "0000:3b:00.1"
DEVICES = "sys/bus/pci/devices"
DRIVERS = "usr/lib/x86_64-linux-gnu/dpdk/pmds-23.0"
PAGES = "hugepages/hugepages-2048kB"


class Server:
    """Cores 0-3 and 4-7 are its two NUMA nodes. The NIC is on the second, as are the node's."""

    def __init__(self, folder):
        self.folder, self.root = folder, folder / "root"
        self.put("sys/devices/system/cpu/online", "0-7")
        self.put("proc/1/status", "Cpus_allowed_list:\t0-3")
        self.run_as(uid=0, capabilities="000001ffffffffff")
        for node, cores in enumerate(["0-3", "4-7"]):
            self.put(f"sys/devices/system/node/node{node}/cpulist", cores)
        self.reserve(64, 64)
        self.add_card(NIC, "vfio-pci")
        self.put("dev/vfio/12", "").chmod(0o600)
        self.put("usr/sbin/driverctl", "")
        self.put(f"{DRIVERS}/librte_mempool_ring.so.23.0", "")
        self.put(f"{DRIVERS}/librte_net_af_packet.so.23.0", "")
        self.put(f"{DRIVERS}/librte_net_i40e.so.23.0", '"pci_ids": [[32902, 5490, 65535, 65535]]')

    def put(self, name, text):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{text}\n")
        return path

    def link(self, name, target):
        (self.root / name).unlink(missing_ok=True)
        (self.root / name).symlink_to(target)

    def run_as(self, uid, capabilities="0"):
        self.put("proc/self/status", f"Uid:\t{uid}\t{uid}\nGid:\t{uid}\t{uid}\n"
                                     f"CapEff:\t{capabilities}\nCpus_allowed_list:\t0-7")

    def reserve(self, *pages):
        places = {f"sys/devices/system/node/node{node}": count for node, count in enumerate(pages)}
        for place, count in {**places, "sys/kernel/mm": sum(pages)}.items():
            for kind in ("nr", "free"):
                self.put(f"{place}/{PAGES}/{kind}_hugepages", count)

    def add_card(self, address, driver):
        facts = {"vendor": "0x8086", "device": "0x1572", "class": "0x020000", "numa_node": 1}
        for name, value in facts.items():
            self.put(f"{DEVICES}/{address}/{name}", value)
        self.link(f"{DEVICES}/{address}/driver", f"../../drivers/{driver}")
        self.link(f"{DEVICES}/{address}/iommu_group", "../../iommu_groups/12")
        self.put(f"sys/kernel/iommu_groups/12/devices/{address}", "")

    def findings(self, *options, device=NIC, ocs=None, **dataplane):
        """All but the good ones, each as one line with its remedy."""
        file = configuration.write(
            self.folder, port={"device": device}, ocs=ocs or [],
            dataplane={"io_cores": [4], "call_cores": [5], "hugepages": "required", **dataplane})
        done = mehari("doctor", file, "--root", self.root, *options, status=None)
        found = re.findall(r"^(FAULT|advice) +(.*)\n +(.*)", done.stdout, re.MULTILINE)
        assert done.returncode == int(any(verdict == "FAULT" for verdict, *_ in found)), done.stderr
        for *_, remedy in found:
            if remedy.startswith("run: "):
                subprocess.run(["sh", "-n", "-c", remedy.removeprefix("run: ")], check=True)
        return [" | ".join(parts) for parts in found]


@pytest.fixture
def server(tmp_path):
    return Server(tmp_path)


def test_a_well_kept_server_has_no_finding(server):
    assert server.findings() == []


def test_an_ocs_on_sctp_needs_the_kernels(server):
    ocs = {"address": "127.0.0.1", "transport": "sctp"}
    (finding,) = server.findings(ocs=ocs)
    assert finding.startswith("FAULT | ocs1: the kernel has no SCTP")
    server.put("proc/sys/kernel/osrelease", "6.1.0")
    server.put("lib/modules/6.1.0/kernel/net/sctp/sctp.ko.xz", "")
    (finding,) = server.findings(ocs=ocs)
    assert finding.startswith("advice | ocs1") and "run: modprobe sctp" in finding
    server.put("proc/net/sctp/assocs", "")
    assert server.findings(ocs=ocs) == []


@pytest.mark.parametrize("need, verdict", [("required", "FAULT"), ("auto", "advice")])
def test_too_few_hugepages(server, need, verdict):
    server.reserve(10, 10)
    (finding,) = server.findings(hugepages=need)
    assert finding.startswith(f"{verdict} | hugepages: 40 MiB are free, and memory is 128MiB")
    assert "run: echo vm.nr_hugepages=128 " in finding


@pytest.mark.parametrize("file, faults", [("node.toml", 0), ("ported.csv", 1)])
def test_the_hugepages_of_a_running_node_count_only_for_its_own_file(server, file, faults):
    server.reserve(0, 0)
    server.put("proc/700/comm", "mehari")
    server.put("proc/700/cmdline", f"mehari\0run\0{file}\0")
    server.put("proc/700/status", "HugetlbPages:\t  131072 kB")
    server.link("proc/700/cwd", server.folder)
    assert len(server.findings()) == faults


def test_hugepages_on_the_wrong_numa_node(server):
    server.reserve(64, 0)
    (finding,) = server.findings()
    assert "0 MiB are free on NUMA node 1" in finding and "vm.nr_hugepages=192 " in finding


def test_a_nic_that_the_kernel_uses(server):
    server.add_card(NIC, "i40e")
    server.put(f"{DEVICES}/{NIC}/net/eth1/operstate", "up")
    assert server.findings() == [
        f"FAULT | sig0: {NIC} is bound to i40e (as eth1, which is up and would vanish)"
        f" | run: driverctl set-override {NIC} vfio-pci"]


def test_a_user_is_told_at_once_to_bind_the_nic_and_to_take_it(server):
    server.run_as(1000, capabilities="000001ffffffffff")
    server.add_card(NIC, "i40e")
    (server.root / "dev/vfio/12").unlink()
    bind, take = server.findings()
    assert "driverctl" in bind and "chown 1000 /dev/vfio/12" in take


def test_an_iommu_that_is_off(server):
    server.add_card(NIC, "i40e")
    (server.root / DEVICES / NIC / "iommu_group").unlink()
    assert "VT-d or AMD-Vi on in the firmware" in server.findings()[0]
    server.put("sys/firmware/acpi/tables/DMAR", "")
    assert re.match(r"FAULT .* no IOMMU .*intel_iommu=on.*update-grub", server.findings()[0])


def test_another_card_in_the_iommu_group(server):
    server.add_card(MATE, "i40e")
    (finding,) = server.findings()
    assert f"group 12 also has {MATE}" in finding and f"set-override {MATE} vfio-pci" in finding


def test_a_card_with_no_dpdk_driver(server):
    (server.root / DRIVERS / "librte_net_i40e.so.23.0").unlink()
    (finding,) = server.findings()
    assert "8086:1572" in finding and "apt-get install librte-meta-net" in finding


def test_an_address_that_is_no_nic(server):
    assert f"there is no PCI device {MATE}" in server.findings(device=MATE)[0]
    server.put(f"{DEVICES}/{NIC}/class", "0x010802")
    assert f"{NIC} is no network card" in server.findings()[0]


def test_cores_away_from_the_nic(server):
    server.put(f"{DEVICES}/{NIC}/numa_node", 0)
    assert server.findings() == [f"advice | sig0: {NIC} is on NUMA node 0, away from 4-5"
                                 " | do: choose io_cores and call_cores from 0-3"]


def test_cores_that_other_work_may_use(server):
    server.put("proc/1/status", "Cpus_allowed_list:\t0-7")
    (finding,) = server.findings()
    assert "systemd.cpu_affinity=0-3,6-7 " in finding and "nohz_full=4-5 " in finding
    server.put("sys/devices/system/cpu/isolated", "4-5")
    assert server.findings() == []


def test_two_threads_of_one_core(server):
    for core in (4, 5):
        server.put(f"sys/devices/system/cpu/cpu{core}/topology/thread_siblings_list", "4-5")
    (finding,) = server.findings()
    assert "4-5 are threads of one physical core" in finding


def test_a_core_that_is_offline_or_absent(server):
    server.put("sys/devices/system/cpu/online", "0-4")
    assert "core 5 does not exist" in server.findings()[0]
    server.put("sys/devices/system/cpu/cpu5/online", 0)
    assert "run: echo 1 > /sys/devices/system/cpu/cpu5/online" in server.findings()[0]


def test_a_user_who_may_not_open_or_lock(server):
    stranger = os.getuid() + 1000
    server.run_as(stranger)
    server.put("proc/self/limits", "Max locked memory         8388608   8388608   bytes")
    vfio, lock, records = server.findings()
    assert f"chown {stranger} /dev/vfio/12" in vfio
    assert "may lock 8 MiB" in lock
    assert f"chown {stranger} {server.folder}/records" in records


def test_the_service_needs_a_drop_in_for_a_kernel_interface_and_a_folder(server):
    server.put("etc/passwd", f"mehari:x:{os.getuid()}:{os.getgid()}::/var/lib/mehari:/bin/false")
    server.put("sys/class/net/scp0/flags", "0x1002")
    server.put("sys/class/net/scp0/mtu", 1500)
    down, capability, records = server.findings("--service", device="af_packet:scp0")
    assert "run: ip link set dev scp0 up" in down
    assert "AmbientCapabilities=CAP_NET_RAW CAP_NET_ADMIN" in capability
    assert "read-only to the service" in records

    server.put("sys/class/net/scp0/flags", "0x1003")
    server.put("etc/systemd/system/mehari.service.d/lab.conf",
               "[Service]\nAmbientCapabilities=CAP_NET_RAW CAP_NET_ADMIN\n"
               "CapabilityBoundingSet=CAP_NET_RAW CAP_NET_ADMIN\n"
               f"ReadWritePaths={server.folder}")
    assert server.findings("--service", device="af_packet:scp0") == []


def test_checkpoints_on_a_tmpfs(server):
    def mounted(*mounts):
        server.put("proc/self/mounts", "\n".join(f"none {place} {kind} rw 0 0"
                                                 for place, kind in mounts))
        return server.findings(ocs={"address": "127.0.0.1"})

    journal = server.folder / "journal"
    assert mounted((journal, "tmpfs"), ("/", "ext4")) == [
        f"advice | checkpoints: {journal} is on a tmpfs, which a reboot empties"
        " | do: name a place on a disk in diameter.journal"]
    assert mounted((journal, "tmpfs"), (journal, "xfs"), (server.folder / "jour", "tmpfs")) == []
    (records,) = mounted((server.folder, "tmpfs"), (journal, "xfs"))
    assert records.startswith("advice | records: ")


def test_checkpoints_that_root_has_left_among_the_records(server):
    server.run_as(os.getuid() + 1000)
    (server.folder / "records/checkpoints/scp1").mkdir(parents=True)
    (server.folder / "records").chmod(0o777)
    assert f"cannot write to {server.folder}/records/checkpoints/scp1" in server.findings()[-1]


def test_a_root_that_is_no_machine(server):
    shutil.rmtree(server.root / "proc")
    file = configuration.write(server.folder)
    assert "--root" in mehari("doctor", file, "--root", server.root, status=2).stderr


def test_this_machine_can_run_a_node_on_a_memif(tmp_path):
    core = min(os.sched_getaffinity(0))
    file = configuration.write(tmp_path, port={"device": "memif:sig0.sock"},
                               dataplane={"io_cores": [core], "call_cores": [core]})
    assert "scp1 can run here: 0 faults" in mehari("doctor", file).stdout
