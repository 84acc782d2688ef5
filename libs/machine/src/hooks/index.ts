export * from './installation.js';
export * from './program.js';
export * from './hook-config.js';
export { type Change, describeChange, HostFiles } from './host-files.js';
export * from './serve-managers.js';
