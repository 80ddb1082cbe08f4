import type { Words } from './words-en';

const WORRY = '如果这不是您预期的操作，请立即联系管理员。';

const notice =
  (subject: string, what: string): Words['password-changed'] =>
  ({ brand, username, time }) => ({
    subject: `${brand}：${subject}`,
    opening: `您在 ${brand} 的账号 ${username} 于 ${time} ${what}。您可以在此查看已登录的浏览器：`,
    closing: WORRY,
  });

export const zh: Words = {
  invitation: ({ brand, username, expires }) => ({
    subject: `您的 ${brand} 账号`,
    opening: `已为您开通 ${brand} 账号，用户名是 ${username}。请通过以下链接设置密码：`,
    closing: `此链接只能使用一次，有效期至 ${expires}。`,
  }),
  reset: ({ brand, username, expires }) => ({
    subject: `${brand}：设置新密码`,
    opening: `管理员为您生成了以下链接，您可以用它为 ${brand} 账号 ${username} 设置新密码：`,
    closing: `此链接只能使用一次，有效期至 ${expires}。在使用之前，现有密码仍然有效。`,
  }),
  forgot: ({ brand, username, expires }) => ({
    subject: `${brand}：设置新密码`,
    opening: `有人申请为您的 ${brand} 账号 ${username} 重设密码。如果是您本人，请通过以下链接设置：`,
    closing: `此链接只能使用一次，有效期至 ${expires}，之前的链接均已失效。如果不是您本人申请，无需任何操作，密码不会改变。`,
  }),
  'provider-linked': notice('已关联其他账号', '关联了一个可用于登录的第三方账号'),
  'password-changed': notice('密码已修改', '设置了新密码'),
  'email-changed': notice('邮箱地址已更改', '更换或移除了这个邮箱地址'),
  'second-factor-added': notice('已设置两步验证', '在一部新手机上设置了两步验证'),
  'second-factor-removed': notice('两步验证已关闭', '关闭了两步验证'),
  'passkey-added': notice('已添加通行密钥', '添加了一个通行密钥'),
  'passkey-removed': notice('已移除通行密钥', '移除了一个通行密钥'),
  'app-removed': notice('已移除验证器应用', '移除了验证器应用'),
  'recovery-codes-renewed': notice('已生成新的恢复码', '生成了新的恢复码'),
};
