export { isSameLimit } from './cgroup-settings.js';
export * from './live.js';
export * from './manager.js';
export * from './managers.js';
export * from './names.js';
export * from './records.js';
export * from './run/tenant-cgroups.js';
export { coverageOf } from './systemd/service-hooks.js';
export { Systemd } from './systemd/units.js';
