export { BackupError, type BackupRecord, readBackup } from './backup-file.js';
