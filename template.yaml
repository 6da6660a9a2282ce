AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Creates Document360 readers from SQS messages. Never twice, never lost, the whole quota.

Parameters:
  Document360BaseUrl:
    Type: String
    Default: https://apihub.document360.io
    Description: The API host of your project. In the US data centre it is https://apihub.us.document360.io.
    AllowedPattern: '^(https://[A-Za-z0-9.-]+|http://(127\.0\.0\.1|localhost|host\.docker\.internal))(:([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5]))?/?$'
    ConstraintDescription: must be https:// and a host name, with no path
  RequestsPerMinute:
    Type: Number
    Default: 60
    MinValue: 5
    MaxValue: 6000
    Description: The token's quota. 60 on Professional and Business plans, 100 on Enterprise.
  DefaultInvitedBy:
    Type: String
    Default: ""
    Description: The team member, by email or ID, who invites readers whose message names nobody.
    AllowedPattern: '^\S{0,256}$'
    ConstraintDescription: must be one email address or ID, or empty
  OnExisting:
    Type: String
    Default: report
    AllowedValues: [report, add_groups]
    Description: For an existing reader who lacks a requested group, report a conflict or add the group.
  RemovalsPerDay:
    # A Number would allow 1.5, and takes no pattern.
    Type: String
    Default: "0"
    Description: How many people may be removed in any 24 hours, and how many may change plan. 0 turns both off.
    AllowedPattern: '^0*([0-9]{1,4}|10000)$'
    ConstraintDescription: must be a whole number from 0 to 10000
  AllowedEmailDomains:
    Type: String
    Default: ""
    Description: Whole domains, separated by commas. Empty allows every domain.
    # A label has letters of any script and digits, with hyphens between them. The last ends in a letter.
    # With a plain * in place of the closing *+, a long list can overflow the stack of Java's matcher.
    AllowedPattern: '^(([^\x00-\x2F:-@\[-`{-\x7F]+(-+[^\x00-\x2F:-@\[-`{-\x7F]+)*\.)+([^\x00-\x2F:-@\[-`{-\x7F]|-)*[^\x00-@\[-`{-\x7F](, ?(?=.)|$))*+$'
    ConstraintDescription: must be domains such as example.com, separated by commas, with no wildcard
  AllowedAccessLevels:
    Type: String
    Default: ""
    Description: >-
      Levels by number or name, separated by commas. Include 0 for access by groups.
      Empty allows all, or only 0 if the stack has AllowedGroups.
      The portal's workspaces are level 2 (version), not workspace.
    AllowedPattern: '^(([0-8]|none|category|version|project|language|article|workspace|guides|guideCategories)(, ?|$))*$'
    ConstraintDescription: must be access levels such as 0,category, separated by commas
  AllowedGroups:
    Type: String
    Default: ""
    Description: >-
      The groups that a message may give, by title or ID, separated by commas. Staff@example.com allows Staff
      only for addresses at that domain. Empty allows every group.
    # Half of the 4 KB that Lambda allows for all variables.
    MaxLength: 2000
    # A title has no comma and no @. A domain is as in AllowedEmailDomains, and so is the closing *+.
    AllowedPattern: '^( *[^\x00-\x20,@\x7F-\xA0][^\x00-\x1F,@\x7F]*(@([^\x00-\x2F:-@\[-`{-\x7F]+(-+[^\x00-\x2F:-@\[-`{-\x7F]+)*\.)+([^\x00-\x2F:-@\[-`{-\x7F]|-)*[^\x00-@\[-`{-\x7F] *)?(,(?=.)|$))*+$'
    ConstraintDescription: >-
      must be at most 2000 characters of groups such as Trial,Pro,Staff@example.com, separated by commas, with no
      empty entry and no wildcard in a domain. Give the ID of a group whose title has a comma or an @
  EventBusName:
    Type: String
    Default: ""
    Description: An existing EventBridge bus in this account and Region for outcome events. Empty publishes none.
    AllowedPattern: '^[A-Za-z0-9._-]{0,256}$'
    ConstraintDescription: must be the name of a bus, not its ARN
  SourceTopicArn:
    Type: String
    Default: ""
    Description: A standard SNS topic to subscribe the queue to.
    AllowedPattern: '^(arn:aws[a-z-]*:sns:[a-z0-9-]+:[0-9]{12}:[A-Za-z0-9_-]+)?$'
    ConstraintDescription: must be the ARN of a standard SNS topic, or empty
  SourceRuleArns:
    Type: String
    Default: ""
    Description: EventBridge rules of this account that may send to the queue, by ARN, separated by commas.
    AllowedPattern: '^(arn:aws[a-z-]*:events:[a-z0-9-]+:[0-9]{12}:rule/[A-Za-z0-9._/-]+(,(?=.)|$))*$'
    ConstraintDescription: must be rule ARNs, separated by commas with no spaces
  SenderAccountIds:
    Type: String
    Default: ""
    Description: Other AWS accounts that may send to the queue, also by their rules, separated by commas.
    AllowedPattern: '^([0-9]{12}(,[0-9]{12})*)?$'
    ConstraintDescription: must be 12-digit account IDs, separated by commas with no spaces
  ExistingApiTokenSecretArn:
    Type: String
    Default: ""
    Description: A secret that already holds the API token. Empty creates one for you to fill.
    AllowedPattern: '^(arn:aws[a-z-]*:secretsmanager:[a-z0-9-]+:[0-9]{12}:secret:[A-Za-z0-9/_+=.@-]+-[A-Za-z0-9]{6})?$'
    ConstraintDescription: must be the complete ARN of a secret, or empty
  ExistingApiTokenKeyArn:
    Type: String
    Default: ""
    Description: The KMS key of that secret, if it is a key of your own.
    AllowedPattern: '^(arn:aws[a-z-]*:kms:[a-z0-9-]+:[0-9]{12}:key/[A-Za-z0-9-]+)?$'
    ConstraintDescription: must be the ARN of a KMS key, or empty
  PermissionsBoundaryArn:
    Type: String
    Default: ""
    Description: A managed policy to set as the permissions boundary of the function's role.
    AllowedPattern: '^(arn:aws[a-z-]*:iam::([0-9]{12}|aws):policy/[!-~]+)?$'
    ConstraintDescription: must be the ARN of a managed policy, or empty
  AlarmEmail:
    Type: String
    Description: >-
      An address for alarms, which gets a mail that asks to confirm the subscription.
      Enter the word pager if you subscribe something to AlarmTopicArn yourself.
    # An upgrade keeps a stack's value, and that may be empty.
    AllowedPattern: '^([^\s@]+@[^\s@]+\.[^\s@]+|pager)?$'
    ConstraintDescription: must be an email address, or the word pager
  SettleSeconds:
    Type: Number
    Default: 60
    MinValue: 1
    MaxValue: 900
    Description: The longest that a write may take to land and be listed. Too low a value risks duplicates.
  DirectoryCacheSeconds:
    Type: Number
    Default: 120
    MinValue: 0
    MaxValue: 900
    Description: How long a copy of the reader list is trusted. 0 searches before every create, at half the speed.
  LogRetentionDays:
    Type: Number
    Default: 30
    AllowedValues: [1, 3, 7, 14, 30, 60, 90, 180, 365, 731, 1827, 3653]
    Description: How long the function's logs are kept.

Conditions:
  IsInChina: !Equals [!Ref AWS::Partition, aws-cn]
  IsInGovCloud: !Equals [!Ref AWS::Partition, aws-us-gov]
  CreatesSecret: !Equals [!Ref ExistingApiTokenSecretArn, ""]
  HasSecretKey: !Not [!Equals [!Ref ExistingApiTokenKeyArn, ""]]
  PublishesEvents: !Not [!Equals [!Ref EventBusName, ""]]
  HasSourceTopic: !Not [!Equals [!Ref SourceTopicArn, ""]]
  HasSourceRules: !Not [!Equals [!Ref SourceRuleArns, ""]]
  HasSenderAccounts: !Not [!Equals [!Ref SenderAccountIds, ""]]
  HasPermissionsBoundary: !Not [!Equals [!Ref PermissionsBoundaryArn, ""]]
  HasAlarmEmail: !Not [!Or [!Equals [!Ref AlarmEmail, ""], !Equals [!Ref AlarmEmail, pager]]]
  SourceTopicIsHere: !Equals
    - !Sub ["sns:${Region}", {Region: !Select [3, !Split [":", !Sub "${SourceTopicArn}:::"]]}]
    - !Sub sns:${AWS::Region}

Resources:
  Queue:
    Type: AWS::SQS::Queue
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      SqsManagedSseEnabled: true
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 1209600
      # Six times the function's timeout, as AWS advises.
      VisibilityTimeout: 720
      # Only a backstop for crashes. Every wait uses up a receive, and the function gives up sooner, with a reason.
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn
        maxReceiveCount: 500

  # For backfills, so that a sign-up never waits behind one. It has the same settings and policy as Queue.
  BulkQueue:
    Type: AWS::SQS::Queue
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      SqsManagedSseEnabled: true
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: 720
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn
        maxReceiveCount: 500

  DeadLetterQueue:
    Type: AWS::SQS::Queue
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      SqsManagedSseEnabled: true
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 1209600

  QueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues: [!Ref Queue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: sqs:*
            Resource: !GetAtt Queue.Arn
            Condition: {Bool: {aws:SecureTransport: "false"}}
          - !If
            - HasSourceTopic
            - Sid: SourceTopic
              Effect: Allow
              # Between Regions, SNS may send under a name with a Region in it. The condition alone then
              # says who may send, as in the policy that AWS's SDK for .NET writes.
              Principal: !If [SourceTopicIsHere, {Service: sns.amazonaws.com}, "*"]
              Action: sqs:SendMessage
              Resource: !GetAtt Queue.Arn
              Condition: {ArnEquals: {aws:SourceArn: !Ref SourceTopicArn}}
            - !Ref AWS::NoValue
          - !If
            - HasSourceRules
            - Sid: SourceRules
              Effect: Allow
              Principal: {Service: events.amazonaws.com}
              Action: sqs:SendMessage
              Resource: !GetAtt Queue.Arn
              Condition: {ArnEquals: {aws:SourceArn: !Split [",", !Ref SourceRuleArns]}}
            - !Ref AWS::NoValue
          - !If
            - HasSenderAccounts
            - Sid: SenderAccounts
              Effect: Allow
              Principal: {AWS: !Split [",", !Ref SenderAccountIds]}
              Action: sqs:SendMessage
              Resource: !GetAtt Queue.Arn
              Condition: {StringEquals: {aws:PrincipalAccount: !Split [",", !Ref SenderAccountIds]}}
            - !Ref AWS::NoValue

  BulkQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues: [!Ref BulkQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: sqs:*
            Resource: !GetAtt BulkQueue.Arn
            Condition: {Bool: {aws:SecureTransport: "false"}}
          - !If
            - HasSourceTopic
            - Sid: SourceTopic
              Effect: Allow
              # Between Regions, SNS may send under a name with a Region in it. The condition alone then
              # says who may send, as in the policy that AWS's SDK for .NET writes.
              Principal: !If [SourceTopicIsHere, {Service: sns.amazonaws.com}, "*"]
              Action: sqs:SendMessage
              Resource: !GetAtt BulkQueue.Arn
              Condition: {ArnEquals: {aws:SourceArn: !Ref SourceTopicArn}}
            - !Ref AWS::NoValue
          - !If
            - HasSourceRules
            - Sid: SourceRules
              Effect: Allow
              Principal: {Service: events.amazonaws.com}
              Action: sqs:SendMessage
              Resource: !GetAtt BulkQueue.Arn
              Condition: {ArnEquals: {aws:SourceArn: !Split [",", !Ref SourceRuleArns]}}
            - !Ref AWS::NoValue
          - !If
            - HasSenderAccounts
            - Sid: SenderAccounts
              Effect: Allow
              Principal: {AWS: !Split [",", !Ref SenderAccountIds]}
              Action: sqs:SendMessage
              Resource: !GetAtt BulkQueue.Arn
              Condition: {StringEquals: {aws:PrincipalAccount: !Split [",", !Ref SenderAccountIds]}}
            - !Ref AWS::NoValue

  DeadLetterQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues: [!Ref DeadLetterQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: sqs:*
            Resource: !GetAtt DeadLetterQueue.Arn
            Condition: {Bool: {aws:SecureTransport: "false"}}
          - !If
            - HasSourceTopic
            - Sid: UndeliverableFromSourceTopic
              Effect: Allow
              Principal: {Service: sns.amazonaws.com}
              Action: sqs:SendMessage
              Resource: !GetAtt DeadLetterQueue.Arn
              Condition: {ArnEquals: {aws:SourceArn: !Ref SourceTopicArn}}
            - !Ref AWS::NoValue

  SourceSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasSourceTopic
    DependsOn: [QueuePolicy, DeadLetterQueuePolicy]
    Properties:
      TopicArn: !Ref SourceTopicArn
      Region: !Select [3, !Split [":", !Sub "${SourceTopicArn}:::"]]
      Protocol: sqs
      Endpoint: !GetAtt Queue.Arn
      # Raw delivery would drop a message that has more than ten attributes.
      RawMessageDelivery: false
      # A subscription's dead-letter queue must be in the topic's Region.
      RedrivePolicy: !If
        - SourceTopicIsHere
        - deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn
        - !Ref AWS::NoValue

  LedgerTable:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions: [{AttributeName: pk, AttributeType: S}]
      KeySchema: [{AttributeName: pk, KeyType: HASH}]
      TimeToLiveSpecification: {AttributeName: expires_at, Enabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      SSESpecification: {SSEEnabled: true}

  # Created with no value, so that no deployment ever holds or overwrites the token.
  ApiTokenSecret:
    Type: AWS::SecretsManager::Secret
    Condition: CreatesSecret
    DeletionPolicy: Delete
    UpdateReplacePolicy: Delete
    Properties:
      Description: The Document360 API token. Store it with `readers token`.

  LogGroup:
    Type: AWS::Logs::LogGroup
    DeletionPolicy: Delete
    UpdateReplacePolicy: Delete
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  # Written out, since the role that SAM generates can read every queue in the account.
  FunctionRole:
    Type: AWS::IAM::Role
    Properties:
      PermissionsBoundary: !If [HasPermissionsBoundary, !Ref PermissionsBoundaryArn, !Ref AWS::NoValue]
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: lambda.amazonaws.com}
            Action: sts:AssumeRole
      Policies:
        - PolicyName: onboarding
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action:
                  - sqs:ReceiveMessage
                  - sqs:DeleteMessage
                  - sqs:GetQueueAttributes
                  - sqs:ChangeMessageVisibility
                Resource: [!GetAtt Queue.Arn, !GetAtt BulkQueue.Arn]
              - Effect: Allow
                Action: [sqs:SendMessage]
                Resource: !GetAtt DeadLetterQueue.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:PutItem]
                Resource: !GetAtt LedgerTable.Arn
              - Effect: Allow
                Action: [secretsmanager:GetSecretValue]
                Resource: !If [CreatesSecret, !Ref ApiTokenSecret, !Ref ExistingApiTokenSecretArn]
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt LogGroup.Arn
              - !If
                - HasSecretKey
                - Effect: Allow
                  Action: [kms:Decrypt]
                  Resource: !Ref ExistingApiTokenKeyArn
                  Condition: {StringLike: {kms:ViaService: "secretsmanager.*"}}
                - !Ref AWS::NoValue
              - !If
                - PublishesEvents
                - Effect: Allow
                  Action: [events:PutEvents]
                  Resource: !Sub arn:${AWS::Partition}:events:${AWS::Region}:${AWS::AccountId}:event-bus/${EventBusName}
                - !Ref AWS::NoValue

  Function:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: makefile
    Properties:
      Description: Creates Document360 readers from SQS messages.
      CodeUri: src
      Handler: reader_onboarding.handler.lambda_handler
      Runtime: python3.13
      Architectures: [arm64]
      MemorySize: 512
      Timeout: 120
      Role: !GetAtt FunctionRole.Arn
      LoggingConfig:
        LogGroup: !Ref LogGroup
      Environment:
        Variables:
          LEDGER_TABLE: !Ref LedgerTable
          QUEUE_URL: !Ref Queue
          BULK_QUEUE_URL: !Ref BulkQueue
          DEAD_LETTER_QUEUE_URL: !Ref DeadLetterQueue
          API_TOKEN_SECRET_ID: !If [CreatesSecret, !Ref ApiTokenSecret, !Ref ExistingApiTokenSecretArn]
          DOCUMENT360_BASE_URL: !Ref Document360BaseUrl
          REQUESTS_PER_MINUTE: !Ref RequestsPerMinute
          DEFAULT_INVITED_BY: !Ref DefaultInvitedBy
          ON_EXISTING: !Ref OnExisting
          REMOVALS_PER_DAY: !Ref RemovalsPerDay
          EVENT_BUS_NAME: !Ref EventBusName
          ALLOWED_EMAIL_DOMAINS: !Ref AllowedEmailDomains
          ALLOWED_ACCESS_LEVELS: !Ref AllowedAccessLevels
          ALLOWED_GROUPS: !Ref AllowedGroups
          SETTLE_SECONDS: !Ref SettleSeconds
          DIRECTORY_CACHE_SECONDS: !Ref DirectoryCacheSeconds
          POWERTOOLS_SERVICE_NAME: !Ref AWS::StackName
          # Never deployed. `sam local invoke` can only set a variable that is declared here.
          AWS_ENDPOINT_URL: !Ref AWS::NoValue
      Events:
        Messages:
          Type: SQS
          Properties:
            Queue: !GetAtt Queue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            # Two containers fill the quota. Reserved concurrency would throttle, which uses up receives.
            ScalingConfig:
              MaximumConcurrency: 2
        BulkMessages:
          Type: SQS
          Properties:
            Queue: !GetAtt BulkQueue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig:
              MaximumConcurrency: 2

  # Not encrypted: CloudWatch cannot publish to a topic under the AWS managed key, and alarms hold no personal data.
  AlarmTopic:
    Type: AWS::SNS::Topic

  AlarmSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasAlarmEmail
    Properties:
      TopicArn: !Ref AlarmTopic
      Protocol: email
      Endpoint: !Ref AlarmEmail

  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: !Sub >-
        Some people have not been given their access, or have not lost it. Run `readers dlq list --stack ${AWS::StackName}`, mend the cause,
        then replay or discard them. Dead letters are kept for 14 days.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt DeadLetterQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  # DeadLettersAlarm stays red while any letter waits, and so cannot announce the next one.
  NewDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: !Sub >-
        There are new dead letters. Run `readers dlq list --stack ${AWS::StackName}`.
      Metrics:
        # A letter that SQS moves itself does not count as sent. It only makes the queue grow.
        - Id: arrived
          Expression: sent + IF(DIFF(waiting) > 0, 1, 0)
        - Id: sent
          ReturnData: false
          MetricStat:
            Stat: Sum
            Period: 300
            Metric:
              Namespace: AWS/SQS
              MetricName: NumberOfMessagesSent
              Dimensions: [{Name: QueueName, Value: !GetAtt DeadLetterQueue.QueueName}]
        - Id: waiting
          ReturnData: false
          MetricStat:
            Stat: Maximum
            Period: 300
            Metric:
              Namespace: AWS/SQS
              MetricName: ApproximateNumberOfMessagesVisible
              Dimensions: [{Name: QueueName, Value: !GetAtt DeadLetterQueue.QueueName}]
      EvaluationPeriods: 2
      DatapointsToAlarm: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  ProducerWarningsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: !Sub >-
        A producer has sent a message with a damaged name or a placeholder. It was carried out without that name.
        To find it, run `filter producer_warnings > 0` in Logs Insights on the log group ${LogGroup}.
      Namespace: ReaderOnboarding
      MetricName: ProducerWarnings
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      # It stays red for a day after the last warning, and so mails at most once a day.
      # One period of a day would stay red for about three, as CloudWatch looks further back.
      Period: 3600
      EvaluationPeriods: 24
      DatapointsToAlarm: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  TokenRefusedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: !Sub >-
        The API token is missing or refused, and messages are waiting. `readers status --stack ${AWS::StackName}`
        names the refused method. Store a token that allows it with `readers token`. Work resumes by itself.
      Namespace: ReaderOnboarding
      MetricName: TokenRefused
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      # Waiting messages come back only every 15 minutes, so a shorter span would flap.
      Period: 300
      EvaluationPeriods: 4
      DatapointsToAlarm: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  PutRefusedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: !Sub >-
        Document360 refuses the token for PUT, so changes to readers' groups are waiting. Creates go on.
        Run `readers token --stack ${AWS::StackName}` with a token that also allows PUT.
      Namespace: ReaderOnboarding
      MetricName: PutRefused
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 4
      DatapointsToAlarm: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  DeleteRefusedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: !Sub >-
        Document360 refuses the token for DELETE, so removals are waiting and those people keep their access.
        Run `readers token --stack ${AWS::StackName}` with a token that also allows DELETE.
      Namespace: ReaderOnboarding
      MetricName: DeleteRefused
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 4
      DatapointsToAlarm: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  InviterUnknownAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: !Sub >-
        DefaultInvitedBy is not a team member in Document360, and messages that need it are waiting.
        Restore that member, or deploy ${AWS::StackName} with another. Work resumes by itself.
      Namespace: ReaderOnboarding
      MetricName: InviterUnknown
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 6
      DatapointsToAlarm: 2
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  BusRefusingAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: !Sub >-
        EventBridge refuses the outcome events, and messages are waiting. The lines "Event not published"
        in the log group ${LogGroup} have the error code. Work resumes by itself.
      Namespace: ReaderOnboarding
      MetricName: BusRefusing
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 6
      DatapointsToAlarm: 2
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  ApiUnavailableAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: !Sub >-
        Document360 is down, or the base URL is wrong, and messages are waiting.
        Run `readers check --stack ${AWS::StackName}` to tell which. After an outage, work resumes by itself.
      Namespace: ReaderOnboarding
      MetricName: ApiUnavailable
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      # A blip touches two periods at most.
      Period: 300
      EvaluationPeriods: 12
      DatapointsToAlarm: 3
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  FunctionErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: !Sub >-
        The function crashed, timed out or could not start. The messages stay on the queue.
        Read the latest lines in the log group ${LogGroup}: a bad setting is named there.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref Function}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 4
      DatapointsToAlarm: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  InternalErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: !Sub >-
        The function's calls to AWS keep failing. The messages stay on the queue.
        Read the ERROR lines in the log group ${LogGroup}, and mend the resource or permission behind them.
      Namespace: ReaderOnboarding
      MetricName: InternalError
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 6
      DatapointsToAlarm: 2
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  BacklogStalledAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: !Sub >-
        Messages are waiting, and none has left the queue for 45 minutes. Run `readers status --stack ${AWS::StackName}`.
        If work is not paused, check that the function's SQS trigger is enabled.
      Metrics:
        - Id: stalled
          Expression: IF(((ready + held) > 0) AND (FILL(finished, 0) == 0), 1, 0)
        - Id: ready
          ReturnData: false
          MetricStat:
            Stat: Average
            Period: 300
            Metric:
              Namespace: AWS/SQS
              MetricName: ApproximateNumberOfMessagesVisible
              Dimensions: [{Name: QueueName, Value: !GetAtt Queue.QueueName}]
        - Id: held
          ReturnData: false
          MetricStat:
            Stat: Average
            Period: 300
            Metric:
              Namespace: AWS/SQS
              MetricName: ApproximateNumberOfMessagesNotVisible
              Dimensions: [{Name: QueueName, Value: !GetAtt Queue.QueueName}]
        - Id: finished
          ReturnData: false
          MetricStat:
            Stat: Sum
            Period: 300
            Metric:
              Namespace: AWS/SQS
              MetricName: NumberOfMessagesDeleted
              Dimensions: [{Name: QueueName, Value: !GetAtt Queue.QueueName}]
      # FILL also fills the latest period while its metric is late, so one period may differ.
      EvaluationPeriods: 10
      DatapointsToAlarm: 9
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  BulkBacklogStalledAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: !Sub >-
        Backfill messages are waiting, and none has left BulkQueue for 45 minutes. Run `readers status --stack ${AWS::StackName}`.
        If work is not paused, check that the function's SQS trigger is enabled.
      Metrics:
        - Id: stalled
          Expression: IF(((ready + held) > 0) AND (FILL(finished, 0) == 0), 1, 0)
        - Id: ready
          ReturnData: false
          MetricStat:
            Stat: Average
            Period: 300
            Metric:
              Namespace: AWS/SQS
              MetricName: ApproximateNumberOfMessagesVisible
              Dimensions: [{Name: QueueName, Value: !GetAtt BulkQueue.QueueName}]
        - Id: held
          ReturnData: false
          MetricStat:
            Stat: Average
            Period: 300
            Metric:
              Namespace: AWS/SQS
              MetricName: ApproximateNumberOfMessagesNotVisible
              Dimensions: [{Name: QueueName, Value: !GetAtt BulkQueue.QueueName}]
        - Id: finished
          ReturnData: false
          MetricStat:
            Stat: Sum
            Period: 300
            Metric:
              Namespace: AWS/SQS
              MetricName: NumberOfMessagesDeleted
              Dimensions: [{Name: QueueName, Value: !GetAtt BulkQueue.QueueName}]
      # FILL also fills the latest period while its metric is late, so one period may differ.
      EvaluationPeriods: 10
      DatapointsToAlarm: 9
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  BacklogOldAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: !Sub >-
        A message is 8 days old, and SQS deletes it at 14. Run `readers status --stack ${AWS::StackName}`,
        and hold back the producers or raise the quota until the backlog fits.
      Metrics:
        - Id: oldest
          Expression: MAX([FILL(fresh, 0), FILL(received, 0)])
        - Id: fresh
          ReturnData: false
          MetricStat:
            Stat: Maximum
            Period: 900
            Metric:
              Namespace: AWS/SQS
              MetricName: ApproximateAgeOfOldestMessage
              Dimensions: [{Name: QueueName, Value: !GetAtt Queue.QueueName}]
        - Id: received
          ReturnData: false
          MetricStat:
            Stat: Maximum
            Period: 900
            Metric:
              Namespace: ReaderOnboarding
              MetricName: MessageAge
              Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      # SQS leaves out messages that were received three times, and those come back only every four hours.
      EvaluationPeriods: 20
      DatapointsToAlarm: 1
      ComparisonOperator: GreaterThanThreshold
      # A day more than the longest backfill that `readers send` accepts.
      Threshold: 691200
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  BulkBacklogOldAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: !Sub >-
        A backfill message is 8 days old, and SQS deletes it at 14. Run `readers status --stack ${AWS::StackName}`,
        and hold back the producers or raise the quota until the backlog fits.
      Metrics:
        - Id: oldest
          Expression: MAX([FILL(fresh, 0), FILL(received, 0)])
        - Id: fresh
          ReturnData: false
          MetricStat:
            Stat: Maximum
            Period: 900
            Metric:
              Namespace: AWS/SQS
              MetricName: ApproximateAgeOfOldestMessage
              Dimensions: [{Name: QueueName, Value: !GetAtt BulkQueue.QueueName}]
        - Id: received
          ReturnData: false
          MetricStat:
            Stat: Maximum
            Period: 900
            Metric:
              Namespace: ReaderOnboarding
              MetricName: BulkMessageAge
              Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      EvaluationPeriods: 20
      DatapointsToAlarm: 1
      ComparisonOperator: GreaterThanThreshold
      # A day more than the longest backfill that `readers send` accepts.
      Threshold: 691200
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Properties:
      DashboardBody: !Sub |
        {"widgets": [
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Successes", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "stacked": true,
            "metrics": [
              ["ReaderOnboarding", "Created", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "Updated", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "AlreadyExists", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "Duplicate", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "Removed", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "AlreadyAbsent", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "Superseded", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "Cancelled", "service", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Dead letters by reason", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "stacked": true,
            "metrics": [
              ["ReaderOnboarding", "InvalidMessage", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "NotAllowed", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "UnknownReference", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "Rejected", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "Conflict", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "GaveUp", "service", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Backlog", "region": "${AWS::Region}", "stat": "Maximum", "period": 60,
            "metrics": [
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${Queue.QueueName}", {"label": "Ready"}],
              ["AWS/SQS", "ApproximateNumberOfMessagesNotVisible", "QueueName", "${Queue.QueueName}", {"label": "Being processed or waiting to retry"}],
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${BulkQueue.QueueName}", {"label": "Backfill: ready"}],
              ["AWS/SQS", "ApproximateNumberOfMessagesNotVisible", "QueueName", "${BulkQueue.QueueName}", {"label": "Backfill: being processed or waiting to retry"}],
              ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${BulkQueue.QueueName}", {"label": "Backfill: oldest (s)", "yAxis": "right"}],
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${DeadLetterQueue.QueueName}", {"label": "Dead letters"}],
              ["ReaderOnboarding", "BulkMessageAge", "service", "${AWS::StackName}", {"label": "Backfill: oldest received (s)", "yAxis": "right"}],
              ["ReaderOnboarding", "MessageAge", "service", "${AWS::StackName}", {"label": "Oldest received (s)", "yAxis": "right"}],
              ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${Queue.QueueName}", {"label": "Oldest (s)", "yAxis": "right"}]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Quota use (calls a minute)", "region": "${AWS::Region}", "stat": "Sum", "period": 60,
            "annotations": {"horizontal": [{"label": "Quota", "value": ${RequestsPerMinute}}]},
            "metrics": [
              ["ReaderOnboarding", "ApiCalls", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "Throttled", "service", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Latency", "region": "${AWS::Region}", "period": 60,
            "metrics": [
              ["ReaderOnboarding", "ApiLatency", "service", "${AWS::StackName}", {"stat": "p50", "label": "API call, p50 (ms)"}],
              ["ReaderOnboarding", "ApiLatency", "service", "${AWS::StackName}", {"stat": "p99", "label": "API call, p99 (ms)"}],
              ["ReaderOnboarding", "TimeToSuccess", "service", "${AWS::StackName}", {"stat": "p50", "label": "Sent to done, p50 (s)", "yAxis": "right"}]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Waits and errors", "region": "${AWS::Region}", "stat": "Sum", "period": 60,
            "metrics": [
              ["ReaderOnboarding", "Waits", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "TokenRefused", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "PutRefused", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "DeleteRefused", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "InviterUnknown", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "BusRefusing", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "ApiUnavailable", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "InternalError", "service", "${AWS::StackName}"],
              ["ReaderOnboarding", "ProducerWarnings", "service", "${AWS::StackName}"],
              ["AWS/Lambda", "Errors", "FunctionName", "${Function}"]]}}
        ]}

Outputs:
  Release:
    Description: The readers command refuses a stack of an older release than its own.
    Value: 2.0.0
  QueueUrl:
    Description: Where producers send messages.
    Value: !Ref Queue
  QueueArn:
    Description: For producers' IAM policies and EventBridge targets.
    Value: !GetAtt Queue.Arn
  BulkQueueUrl:
    Description: Where backfills go. Messages on the other queue overtake them.
    Value: !Ref BulkQueue
  BulkQueueArn:
    Description: For the IAM policies of whoever sends backfills.
    Value: !GetAtt BulkQueue.Arn
  DeadLetterQueueUrl:
    Description: Where messages that failed are kept.
    Value: !Ref DeadLetterQueue
  LedgerTableName:
    Description: The idempotency records and the shared pacing.
    Value: !Ref LedgerTable
  ApiTokenSecretArn:
    Description: The secret that holds the Document360 API token.
    Value: !If [CreatesSecret, !Ref ApiTokenSecret, !Ref ExistingApiTokenSecretArn]
  FunctionName:
    Description: The consumer.
    Value: !Ref Function
  FunctionRoleArn:
    Description: For the policy of a KMS key or a secret of your own.
    Value: !GetAtt FunctionRole.Arn
  LogGroupName:
    Description: One line for each message's outcome.
    Value: !Ref LogGroup
  AlarmTopicArn:
    Description: Subscribe a pager or a chat channel to this.
    Value: !Ref AlarmTopic
  DashboardUrl:
    Description: Outcomes, backlog, quota use and latency.
    Value: !Sub
      - https://${Console}/cloudwatch/home?region=${AWS::Region}#dashboards/dashboard/${Dashboard}
      - Console: !If
          - IsInChina
          - console.amazonaws.cn
          - !If [IsInGovCloud, console.amazonaws-us-gov.com, console.aws.amazon.com]
