export * from './declaration.js';
export * from './export/export-partition.js';
export * from './partitions-file.js';
