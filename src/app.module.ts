import { type DynamicModule, Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { PgQueueModule } from 'nest-pg-queue';
import { PgQueueDashboardModule } from 'nest-pg-queue/dashboard';
import { ExpensesModule } from './expenses/expenses.module.js';
import { JobsController } from './jobs/jobs.controller.js';
import { MailerService } from './mail/mailer.service.js';
import { ReportsModule } from './reports/reports.module.js';
import { ShowcaseModule } from './showcase/showcase.module.js';
import { User } from './users/user.entity.js';
import { UsersController } from './users/users.controller.js';
import { UsersService } from './users/users.service.js';

/** The example app: signing up sends a welcome email in the background. */
@Module({
  imports: [ExpensesModule, ReportsModule, ShowcaseModule],
  controllers: [UsersController, JobsController],
  providers: [UsersService, MailerService],
})
export class AppModule {
  /** The app, on the database at `url`. */
  static register(url: string): DynamicModule {
    return {
      module: AppModule,
      imports: [
        TypeOrmModule.forRoot({ type: 'postgres', url, entities: [User], synchronize: true }),
        // With no options, the queue borrows the connection settings above.
        PgQueueModule.forRoot(),
        // Open to this machine only. A real app would check its own session here.
        PgQueueDashboardModule.register({ authorize: ({ ip }) => ip === '127.0.0.1' }),
      ],
    };
  }
}
