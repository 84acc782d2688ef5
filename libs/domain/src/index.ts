export type * from './commands.js';
export * from './limits.js';
export * from './refusal.js';
export * from './values/amount.js';
export * from './values/id-list.js';
export * from './values/page-counts.js';
export * from './values/text.js';
