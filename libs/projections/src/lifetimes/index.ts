export * from './lifetimes.js';
