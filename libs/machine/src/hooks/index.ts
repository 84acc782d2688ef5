export { type Manager, MANAGERS } from './connectors.js';
export * from './installation.js';
export * from './program.js';
export { keepGuestsMovable } from './proxmox.js';
export * from './roster.js';
export * from './service-hooks.js';
export { type Change, describeChange, Site } from './site.js';
export * from './systemd.js';
export { bytesIn } from './unit-files.js';
