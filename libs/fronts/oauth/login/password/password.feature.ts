import { Injectable } from '@nestjs/common';
import { Users } from '@perennial/domain/users';
import type { Feature, OAuthServer } from '../../core/feature';
import { STAGES } from '../login-flow';
import { ChangePasswordPage } from './change-password.page';
import { LoginPage } from './login.page';
import { PasswordMethod } from './password.method';

@Injectable()
export class PasswordFeature implements Feature {
  static readonly providers = [PasswordMethod, LoginPage, ChangePasswordPage];

  constructor(
    private readonly login: LoginPage,
    private readonly change: ChangePasswordPage,
    private readonly users: Users,
  ) {}

  install({ pages }: OAuthServer): void {
    pages.set('/login', this.login);
    if (this.users.anySource('isManagedHere')) pages.set(STAGES.new_password, this.change);
  }
}
