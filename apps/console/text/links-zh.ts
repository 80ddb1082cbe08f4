import type { linksEn } from './links-en';

export const linksZh: typeof linksEn = {
  links: {
    way: '获得密码的方式',
    invite: '通过链接邀请',
    inviteHint: '由用户自己设置密码。',
    setNow: '现在设置密码',
    setNowHint: '由您转交给用户。',
    lifetime: '链接有效期',
    days: (number) => `${number} 天`,
    send: (email) => `通过邮件发送至 ${email}`,
    sendHint: '用户使用邮件中的链接后，该邮箱即视为已验证。',
    needsEmail: '在个人资料中填写邮箱后，即可通过邮件发送链接。',
    needsEnabled: '无法为已停用的用户生成链接，请先启用。',
    addedWithoutLink: (name, cause) =>
      `已添加 ${name}，但未能获得链接。请在其页面点击“生成链接”重试。${cause}`,

    invitationOf: (name) => `${name} 的邀请链接`,
    linkOf: (name) => `${name} 的密码链接`,
    link: '链接',
    passOn: (until) =>
      `请只转交给用户本人，持有链接的人即可设置其密码。链接只能使用一次，有效期至 ${until}。`,
    mailed: (email, until) =>
      `邮件正在发往 ${email}。您也可以将此链接直接转交给用户本人。链接只能使用一次，有效期至 ${until}。`,
    done: '完成',

    invited: '已邀请',
    noPassword: '未设置密码',
    notChosen: '尚未设置',
    passwordLink: '密码链接',
    none: '无',
    openUntil: (until) => `有效期至 ${until}`,
    make: '生成链接',
    makeTitle: (name) => `为 ${name} 生成密码链接？`,
    invitationDetail: '用户可通过链接设置初始密码。链接只能使用一次，生成新链接后即作废。',
    resetDetail:
      '用户可通过链接设置新密码，届时将在所有位置退出登录。在此之前原密码仍然有效，两步验证保持不变。链接只能使用一次，生成新链接后即作废。',
    voidsOlder: '此用户已有一个有效的链接，新链接会使其作废。',
    voidedBySaving: '保存后，此用户现有的密码链接将作废。',
    void: '作废',
    voidTitle: (name) => `作废 ${name} 的密码链接？`,
    voidDetail: '链接将立即失效，包括已通过邮件发出的。您可以重新生成。',
    voided: '链接已作废。',
  },
};
