export { DEFAULT_LIMITS, type Limits } from './limits/limits.js';
export { type Server, startServer } from './server.js';
export { DEFAULT_PORT, type ServerOptions } from './settings.js';
