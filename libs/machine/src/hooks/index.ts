export { type Manager, MANAGERS } from './connectors.js';
export * from './installation.js';
export * from './program.js';
export { keepGuestsMovable } from './proxmox.js';
export * from './hook-config.js';
export * from './service-hooks.js';
export { type Change, describeChange, HostFiles } from './host-files.js';
export * from './systemd.js';
export { bytesIn } from './unit-files.js';
