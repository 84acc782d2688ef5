export { DEFAULT_LIMITS } from './limits/limits.js';
export { type Server, startServer } from './server.js';
export type { ServerOptions } from './settings.js';
