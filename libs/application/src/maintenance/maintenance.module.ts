import { Module } from '@nestjs/common';
import { Upkeep } from './upkeep.js';

/** A service's upkeep of its cache. Backup, restore and rebuild need only the storage, so they are functions. */
@Module({
  providers: [Upkeep],
})
export class MaintenanceModule {}
