export { BackupError, type BackupRecord, readBackup } from './backup-file.js';
export { type BackupFileOptions, backUpToFile } from './backup-target.js';
export { type BackupOptions, type BackupSummary, writeBackup } from './backup.js';
export type { Tracker } from './progress.js';
export { rebuildCache, type RebuildSummary } from './rebuild.js';
export { restoreBackup, type RestoreOptions, type RestoreSummary } from './restore.js';
export * from './upkeep.js';
