export * from './stand-in.js';
export * from './store-kinds.js';
