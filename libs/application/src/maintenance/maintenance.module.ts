import { Module } from '@nestjs/common';
import { Upkeep } from './upkeep.js';

/** Keeps a service's cache current. Backup, restore and rebuild are plain functions. */
@Module({
  providers: [Upkeep],
})
export class MaintenanceModule {}
