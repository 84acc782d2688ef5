export * from './allocate-and-wait.js';
export * from './client.js';
export * from './csv.js';
export * from './doubts-header.js';
export * from './errors.js';
export * from './pages.js';
export * from './routes.js';
export * from './sentences.js';
export type { ClientOptions } from './transport.js';
