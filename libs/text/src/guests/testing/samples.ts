export const LIBVIRT = `<domain type='kvm'>
  <name>r&amp;d</name>
  <memory unit='GiB'>6</memory>
  <currentMemory unit='GiB'>2</currentMemory>
  <memoryBacking>
    <hugepages>
      <page size='1' unit='G' nodeset='1'/>
      <page size='2048'/>
    </hugepages>
  </memoryBacking>
  <vcpu current='3'>4</vcpu>
  <numatune>
    <memory nodeset='0-2,^1'/>
    <memnode cellid='1' mode='strict' nodeset='3'/>
  </numatune>
  <cpu>
    <numa>
      <cell id='1' cpus='2-3' memory='4096' unit='MiB'/>
      <cell id='0' cpus='0-1' memory='2097152'/>
    </numa>
  </cpu>
  <devices></devices>
</domain>
`;

export const PROXMOX = `#moved from <domain type='kvm'>
cores: 2
hugepages: 2
memory: current=6144
name: web-1
numa: 1
numa1: cpus=2-3,hostnodes=3,memory=4096,policy=bind
numa0: cpus=0;1,memory=2048,hostnodes=0;2,policy=bind
sockets: 2

[monday]
memory: 1024
`;
