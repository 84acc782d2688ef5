// Things that start as they do on any host: services, containers and libvirt's guests.
import fs from 'node:fs';
import { defer } from './check.js';
import { CGROUPS, containerImage, putFile, start, succeed } from './system.js';

export const serviceCgroup = (name: string) => `${CGROUPS}/system.slice/${name}.service`;

/** Each start gives how its manager's command ended, and the workload is stopped with the check. */
export function startService(name: string) {
  defer(() =>
    start(['sh', '-c', `systemctl stop ${name}; systemctl reset-failed ${name}`]).finish(),
  );
  return start(`systemctl start ${name}`).finish();
}

export async function startContainer(name: string, options: string, script = 'sleep 9999') {
  const image = await containerImage();
  defer(() => succeed(`podman rm -fi -t 0 ${name}`));
  // The checks have a bind policy, which a container would inherit.
  const words =
    `numactl --localalloc podman run -d --network none --name ${name} ${options} ${image}`.split(
      / +/,
    );
  const ended = await start([...words, 'sh', '-c', script]).finish();
  return { ...ended, cgroup: `${CGROUPS}/machine.slice/libpod-${ended.stdout.trim()}.scope` };
}

/** `numatune` is the attributes of its `<memory>`, such as `nodeset='1'`. It fills its memory. */
export async function startGuest(
  name: string,
  mebibytes: number,
  numatune: string,
  { hasSlots = false } = {},
) {
  const slots = `<maxMemory slots='2' unit='MiB'>1024</maxMemory><features><acpi/></features>
    <cpu><numa><cell id='0' cpus='0' memory='${mebibytes}' unit='MiB'/></numa></cpu>`;
  const placement = numatune.includes('auto') ? 'auto' : 'static';
  putFile(
    `/run/${name}.xml`,
    `<domain type='qemu'><name>${name}</name><memory unit='MiB'>${mebibytes}</memory>
      <vcpu placement='${placement}'>1</vcpu><numatune><memory mode='strict' ${numatune}/></numatune>
      <memoryBacking><allocation mode='immediate'/></memoryBacking>
      ${hasSlots ? slots : ''}<os><type arch='x86_64'>hvm</type></os><devices><memballoon model='none'/></devices></domain>`,
  );
  defer(() => start(`virsh destroy ${name}`).finish());
  const ended = await start(`virsh create /run/${name}.xml --paused`).finish();
  const scopes = fs.existsSync(MACHINES) ? fs.readdirSync(MACHINES) : [];
  return {
    ...ended,
    cgroup: `${MACHINES}/${scopes.find((each) => each.endsWith(`${name}.scope`))}`,
  };
}

const MACHINES = `${CGROUPS}/machine.slice`;

export const guestPid = (name: string) =>
  Number(fs.readFileSync(`/run/libvirt/qemu/${name}.pid`, 'utf8'));
