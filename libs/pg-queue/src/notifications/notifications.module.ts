import { Module } from '@nestjs/common';
import { DatabaseModule } from '../database/database.module.js';
import { TransactionsModule } from '../transactions/transactions.module.js';
import { Listener } from './listener.js';
import { NotificationSender } from './notification-sender.js';
import { NotificationService } from './notification.service.js';
import { WakeUps } from './wake-ups.js';

/** LISTEN and NOTIFY, for the queue's hints and for users. */
@Module({
  imports: [DatabaseModule, TransactionsModule],
  providers: [Listener, WakeUps, NotificationSender, NotificationService],
  exports: [Listener, WakeUps, NotificationSender, NotificationService],
})
export class NotificationsModule {}
