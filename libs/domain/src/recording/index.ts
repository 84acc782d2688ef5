export * from './abridge.js';
export * from './change.js';
export * from './entries.js';
export * from './incident.js';
export * from './limits.js';
export * from './parts.js';
export * from './picture.js';
export * from './recorder.js';
