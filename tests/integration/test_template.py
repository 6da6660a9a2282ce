import ast
import json
import math
import re
import time
from dataclasses import fields
from pathlib import Path

import pytest
from botocore import xform_name
from cfnlint.decode import cfn_yaml

from reader_onboarding import __version__, handler
from reader_onboarding.clock import Clock
from reader_onboarding.consumer.workload import CONTAINERS
from reader_onboarding.observability import metrics
from reader_onboarding.outcomes import Reason, Success
from reader_onboarding.rules.delivery import LAST_RECEIVE, LONGEST_STAY
from reader_onboarding.sandbox.document360 import Fault, Reply, refusal
from reader_onboarding.sandbox.local_aws import PACKAGE, template_path
from reader_onboarding.settings import Settings, SettingsError
from reader_onboarding.state.control import Control
from tests.simulation import world as simulated
from tests.simulation.fakes import BULK_URL, Message

TEMPLATE = cfn_yaml.load(template_path())
RESOURCES = TEMPLATE["Resources"]
FUNCTION = RESOURCES["Function"]["Properties"]
ALARMS = {name: each["Properties"] for name, each in RESOURCES.items() if each["Type"].endswith("::Alarm")}
DOCS = Path(__file__).parents[2] / "docs"
# Lambda itself makes these, with the function's role.
LAMBDAS_OWN = {"sqs:ReceiveMessage", "sqs:DeleteMessage", "logs:CreateLogStream", "logs:PutLogEvents"}


def grants(sandbox):
    """Each action that the deployed role allows, with its resource."""
    session = sandbox.aws.session()
    role = session.client("lambda").get_function_configuration(
        FunctionName=sandbox.stack.outputs["FunctionName"]
    )
    policy = session.client("iam").get_role_policy(
        RoleName=role["Role"].split("/")[-1], PolicyName="onboarding"
    )
    statements = policy["PolicyDocument"]["Statement"]
    return {
        (action, resource)
        for each in statements
        for action in each["Action"]
        for resource in (each["Resource"] if isinstance(each["Resource"], list) else [each["Resource"]])
    }


def short_name(resource):
    return re.split("[:/]", resource)[-1]


def test_the_role_allows_each_call_that_the_function_makes_and_no_other(deploy):
    sandbox = deploy(EventBusName="default")
    session, made = sandbox.aws.session(), set()

    def record(params, model, **_):
        names = [params.get(key) for key in ("QueueUrl", "TableName", "SecretId")]
        resource = next(filter(None, names), None) or params["Entries"][0]["EventBusName"]
        made.add((f"{model.service_model.signing_name}:{model.name}", short_name(resource)))

    session.events.register("provide-client-params", record)
    consumer = handler.connect(sandbox.stack.settings, session, Clock())
    for url in (sandbox.stack.queue_url(bulk=False), sandbox.stack.queue_url(bulk=True)):
        sandbox.document360.fail_next("POST", Reply(503))
        bodies = ["{", json.dumps({"email": f"{len(url)}@example.com"})]
        messages = [Message(body, body, time.time(), queue_url=url) for body in bodies]
        consumer.handle({"Records": [each.receive(time.time(), 0) for each in messages]}, 120)

    allowed = {
        (action, short_name(resource)) for action, resource in grants(sandbox) if action not in LAMBDAS_OWN
    }
    assert made == allowed
    # The scenario above reaches every client call in the function's source.
    sources = [(PACKAGE / "aws" / name).read_text() for name in ("table.py", "queues.py", "events.py")]
    written = {node.attr for text in sources for node in ast.walk(ast.parse(text)) if _is_client_call(node)}
    assert written - {"exceptions"} <= {xform_name(action.split(":")[1]) for action, _ in made}


def _is_client_call(node):
    return isinstance(node, ast.Attribute) and getattr(node.value, "attr", None) == "_client"


def test_by_default_nobody_else_may_send_and_the_function_may_not_publish(deploy):
    sandbox = deploy()
    assert not [
        grant for grant in grants(sandbox) if grant[0].startswith(("events", "kms")) or grant[1] == "*"
    ]
    for url in (sandbox.stack.settings.queue_url, sandbox.stack.settings.dead_letter_queue_url):
        [statement] = queue_policy(sandbox, url)
        assert (statement["Effect"], statement["Condition"]) == (
            "Deny",
            {"Bool": {"aws:SecureTransport": "false"}},
        )


def queue_policy(sandbox, url):
    attributes = sandbox.stack.sqs.get_queue_attributes(QueueUrl=url, AttributeNames=["Policy"])
    return json.loads(attributes["Attributes"]["Policy"])["Statement"]


def test_named_accounts_and_an_existing_secret_are_wired_in(deploy, aws):
    secret = aws.session().client("secretsmanager").create_secret(Name="theirs", SecretString="x")["ARN"]
    accounts = ["111111111111", "222222222222"]
    sandbox = deploy(SenderAccountIds=",".join(accounts), ExistingApiTokenSecretArn=secret)
    senders = queue_policy(sandbox, sandbox.stack.settings.queue_url)[1]
    assert (senders["Action"], senders["Principal"]) == ("sqs:SendMessage", {"AWS": accounts})
    assert senders["Condition"] == {"StringEquals": {"aws:PrincipalAccount": accounts}}
    assert ("secretsmanager:GetSecretValue", secret) in grants(sandbox)


def test_the_function_and_the_command_see_the_same_settings(deploy):
    sandbox = deploy(OnExisting="add_groups", AllowedEmailDomains="example.com", AllowedAccessLevels="0,3")
    function = sandbox.aws.session().client("lambda")
    configuration = function.get_function_configuration(FunctionName=sandbox.stack.outputs["FunctionName"])
    variables = configuration["Environment"]["Variables"]
    assert variables == sandbox.stack.environment | {"POWERTOOLS_SERVICE_NAME": sandbox.stack.name}
    assert set(sandbox.stack.environment) == {field.name.upper() for field in fields(Settings)}


def test_the_bulk_queue_has_all_that_the_live_one_has():
    def as_bulk(definition):
        return re.sub(r'"Queue(?="[,}\]])', '"BulkQueue', json.dumps(definition))

    for name in ("Queue", "QueuePolicy"):
        assert as_bulk(RESOURCES[name]) == json.dumps(RESOURCES["Bulk" + name])
    for name in ("BacklogStalledAlarm", "BacklogOldAlarm"):
        live, bulk = (ALARMS[each] | {"AlarmDescription": ""} for each in (name, "Bulk" + name))
        assert as_bulk(live).replace('"MessageAge"', '"BulkMessageAge"') == json.dumps(bulk)
    assert as_bulk(FUNCTION["Events"]["Messages"]) == json.dumps(FUNCTION["Events"]["BulkMessages"])
    dashboard = RESOURCES["Dashboard"]["Properties"]["DashboardBody"]["Fn::Sub"]
    assert dashboard.count("${Queue.") == dashboard.count("${BulkQueue.") > 0


def test_the_simulation_has_the_templates_numbers():
    queue, trigger = RESOURCES["Queue"]["Properties"], FUNCTION["Events"]["Messages"]["Properties"]
    assert FUNCTION["Timeout"] == simulated.TIMEOUT
    assert queue["VisibilityTimeout"] == simulated.VISIBILITY_TIMEOUT >= 6 * FUNCTION["Timeout"]
    assert queue["RedrivePolicy"]["maxReceiveCount"] == simulated.MAX_RECEIVES > LAST_RECEIVE
    assert queue["MessageRetentionPeriod"] == simulated.RETENTION > LONGEST_STAY
    assert trigger["BatchSize"] == simulated.BATCH_SIZE
    assert trigger["ScalingConfig"]["MaximumConcurrency"] == CONTAINERS >= 2


def test_every_custom_metric_in_the_template_is_emitted_with_the_same_dimensions(new_world, capsys):
    world = new_world(on_existing="add_groups", allowed_email_domains="example.com", removals_per_day=1)
    api, ada = world.document360, {"email": "ada@example.com"}
    for reply in (Reply(429), Reply(401), Reply(404), Reply(404), refusal("No.")):
        api.fail_next("POST", reply)
    changes = [
        {},
        {},
        {},
        {"first_name": "A", "last_name": "undefined"},
        {"groups": [api.add_group("A")]},
        {"groups": ["B"]},
        {"email": "x"},
    ]
    for change in [*changes, {"email": "a@example.org"}, {"access_scope": {"access_level": 3}}]:
        world.deliver(ada | change)
    api.fail_next("PUT", Reply(401))
    world.deliver(ada | {"groups": [api.add_group("C")]})
    api.fail_next("DELETE", Reply(401))
    for change in ({"action": "remove"}, {"action": "remove"}, {"occurred_at": "2020-01-01T00:00:00Z"}):
        world.deliver(ada | change)
    team, api.team, world.odds.event_refused = api.team, {}, 1
    world.send({"email": "eve@example.com"})
    world.run_for(60)
    api.team = team
    world.run_for(600)
    world.odds.event_refused = 0
    api.inject = lambda *_: Fault(Reply(503))
    world.send({"email": "joan@example.com"}, queue_url=BULK_URL)
    Control(world.table, simulated.Container(world)).cancel(world.now + 1)
    world.aws_fails = lambda name: world.aws_calls[name] % 100 == 0
    world.deliver({"email": "bob@example.com"})
    assert {event["outcome"] for event in world.events} == {*Success, *Reason}
    metrics.flush_metrics()
    emitted = {
        (block["Namespace"], metric["Name"], *block["Dimensions"][0])
        for line in capsys.readouterr().out.splitlines()
        for block in json.loads(line)["_aws"]["CloudWatchMetrics"]
        for metric in block["Metrics"]
    }

    body = RESOURCES["Dashboard"]["Properties"]["DashboardBody"]["Fn::Sub"].replace(
        "${RequestsPerMinute}", "60"
    )
    named = [
        tuple(row[:4]) for widget in json.loads(body)["widgets"] for row in widget["properties"]["metrics"]
    ]
    for alarm in ALARMS.values():
        if alarm.get("Namespace") == "ReaderOnboarding":
            [dimension] = alarm["Dimensions"]
            named.append(
                (
                    alarm["Namespace"],
                    alarm["MetricName"],
                    dimension["Name"],
                    f"${{{dimension['Value']['Ref']}}}",
                )
            )
    custom = [row for row in named if not row[0].startswith("AWS/")]
    assert {row[:3] for row in custom} == emitted
    assert {row[3] for row in custom} == {"${AWS::StackName}"}
    assert FUNCTION["Environment"]["Variables"]["POWERTOOLS_SERVICE_NAME"] == {"Ref": "AWS::StackName"}


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("deployment.md", [*TEMPLATE["Parameters"], *TEMPLATE["Outputs"]]),
        ("operations.md", [*ALARMS, *Reason]),
    ],
)
def test_the_manual_covers_every_parameter_output_alarm_and_reason(page, names):
    text = (DOCS / page).read_text()
    assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize("region", ["us-east-1", "eu-west-1"])
def test_only_a_topic_in_the_stacks_region_gets_its_dead_letter_queue(region):
    values = {"SourceTopicArn": f"arn:aws:sns:{region}:000000000000:customers", "AWS::Region": "us-east-1"}

    def value(node):
        match node:
            case {"Fn::Sub": [text, more]}:
                return re.sub(r"\$\{(.+?)\}", lambda name: value((values | more)[name[1]]), text)
            case {"Fn::Sub": text}:
                return value({"Fn::Sub": [text, {}]})
            case {"Fn::Select": [index, {"Fn::Split": [separator, text]}]}:
                return value(text).split(separator)[index]
        return node

    condition, here, elsewhere = RESOURCES["SourceSubscription"]["Properties"]["RedrivePolicy"]["Fn::If"]
    left, right = map(value, TEMPLATE["Conditions"][condition]["Fn::Equals"])
    assert ("deadLetterTargetArn" in (here if left == right else elsewhere)) == (region == "us-east-1")


def test_the_age_of_a_message_that_was_often_received_reaches_its_alarm(world, capsys):
    message = world.sent[world.send("{")]
    message.sent_at, message.receives = world.now - 9 * simulated.DAY, 50
    world.drain()
    metrics.flush_metrics()
    alarm = ALARMS["BacklogOldAlarm"]
    name = alarm["Metrics"][-1]["MetricStat"]["Metric"]["MetricName"]
    assert json.loads(capsys.readouterr().out)[name][0] > alarm["Threshold"]


def is_taken_by_the_template(name, value):
    parameter = TEMPLATE["Parameters"][name]
    if parameter["Type"] == "Number":
        number = re.fullmatch(r"-?\d+(\.\d+)?", value) and float(value)
        return number is not None and parameter["MinValue"] <= number <= parameter["MaxValue"]
    if "AllowedValues" in parameter:
        return value in parameter["AllowedValues"]
    return bool(re.fullmatch(parameter["AllowedPattern"], value))


def is_taken_by_the_function(name, value):
    variables = FUNCTION["Environment"]["Variables"]
    [variable] = [each for each, source in variables.items() if source == {"Ref": name}]
    required = dict.fromkeys(
        ("LEDGER_TABLE", "QUEUE_URL", "DEAD_LETTER_QUEUE_URL", "API_TOKEN_SECRET_ID"), "x"
    )
    try:
        Settings.read(required | {"DOCUMENT360_BASE_URL": "https://example.com", variable: value})
    except SettingsError:
        return False
    return True


VALUES = {
    "AllowedEmailDomains": (
        ["", "a.com", "a.com,b.co.uk", "a.com, B-2.org", "bücher.de", "xn--bcher-kva.de", "пример.рф"],
        ["a.com;b.com", "a_b.com", "-a.com", "a-.com", "a..com", "*.a.com", "com", "10.0.0.1", "a.com/", ","],
    ),
    "AllowedGroups": (
        ["", "Pro", "Trial,Key accounts, Staff@a.com ,Staff@bücher.de", "Équipe (EMEA)", "社員@пример.рф"],
        [
            ",",
            "Pro,",
            "Pro, ",
            "Pro,,Trial",
            "@a.com",
            "Staff@",
            "Staff@*.a.com",
            "Staff@com",
            "A@b.com@c.com",
        ],
    ),
    "RemovalsPerDay": (["0", "50", "10000"], ["1.5", "-1", "10001", "1e2", "5.0"]),
    "AllowedAccessLevels": (["", "0,3", "none, guideCategories"], ["9", "0;3", ","]),
    "Document360BaseUrl": (
        ["https://apihub.us.document360.io/", "http://127.0.0.1:65535"],
        ["http://example.com", "https://example.com:0", "https://example.com:65536", "example.com"],
    ),
    "OnExisting": (["report", "add_groups"], ["Report"]),
    "RequestsPerMinute": (["5", "62.5", "6000"], ["0", "many"]),
    "SettleSeconds": (["1", "1.5", "900"], ["-1"]),
    "DirectoryCacheSeconds": (["0", "900"], ["-1"]),
}


@pytest.mark.parametrize("name", VALUES)
def test_the_template_and_the_settings_agree(name):
    good, bad = VALUES[name]
    assert [each for each in good + bad if is_taken_by_the_template(name, each)] == good
    assert [each for each in good + bad if is_taken_by_the_function(name, each)] == good


def test_allowed_groups_leaves_half_of_lambdas_4_kb_to_the_other_variables():
    assert TEMPLATE["Parameters"]["AllowedGroups"]["MaxLength"] <= 2048


def test_a_deployment_must_say_who_gets_the_alarms():
    assert "Default" not in TEMPLATE["Parameters"]["AlarmEmail"]
    values = ["ops@example.com", "pager", "", "nobody"]
    assert [each for each in values if is_taken_by_the_template("AlarmEmail", each)] == values[:3]


@pytest.mark.parametrize("name", ["AllowedGroups", "AllowedEmailDomains"])
def test_the_pattern_of_a_long_list_keeps_no_stack_in_java(name):
    assert TEMPLATE["Parameters"][name]["AllowedPattern"].endswith(")*+$")


def test_the_template_names_its_release():
    assert TEMPLATE["Outputs"]["Release"]["Value"] == __version__


def test_a_topic_in_another_region_is_known_by_its_arn_alone(deploy, aws):
    topic = aws.session().client("sns", "ap-east-1").create_topic(Name="customers")["TopicArn"]
    sandbox = deploy(SourceTopicArn=topic)
    statement = queue_policy(sandbox, sandbox.stack.settings.queue_url)[1]
    assert (statement["Principal"], statement["Condition"]) == ("*", {"ArnEquals": {"aws:SourceArn": topic}})


def test_the_role_is_an_output_and_takes_a_boundary(deploy):
    outputs = deploy(PermissionsBoundaryArn="arn:aws:iam::aws:policy/PowerUserAccess").stack.outputs
    assert outputs["FunctionRoleArn"].startswith("arn:aws:iam::")
    boundary = RESOURCES["FunctionRole"]["Properties"]["PermissionsBoundary"]
    assert boundary["Fn::If"][1:] == [{"Ref": "PermissionsBoundaryArn"}, {"Ref": "AWS::NoValue"}]


def test_an_alarm_that_fills_in_missing_data_allows_for_a_late_period():
    filling = {name: each for name, each in ALARMS.items() if "FILL(" in json.dumps(each)}
    assert len(filling) == 4
    assert [
        name
        for name, each in filling.items()
        if each.get("DatapointsToAlarm", math.inf) >= each["EvaluationPeriods"]
    ] == []


def test_the_alarm_for_producers_warnings_mails_at_most_once_a_day():
    alarm = ALARMS["ProducerWarningsAlarm"]
    assert (alarm["DatapointsToAlarm"], alarm["EvaluationPeriods"], alarm["Period"]) == (1, 24, 3600)
    assert [key for key in alarm if key.endswith("Actions")] == ["AlarmActions"]


def test_new_dead_letters_are_told_by_arrival_and_by_growth_and_not_by_depth():
    expression, *metrics = ALARMS["NewDeadLettersAlarm"]["Metrics"]
    names = {each["Id"]: each["MetricStat"]["Metric"]["MetricName"] for each in metrics}
    assert names == {"sent": "NumberOfMessagesSent", "waiting": "ApproximateNumberOfMessagesVisible"}
    assert re.findall(r"DIFF\(waiting\)|waiting|sent", expression["Expression"]) == ["sent", "DIFF(waiting)"]


@pytest.mark.parametrize(
    ("partition", "host"),
    [
        ("aws", "console.aws.amazon.com"),
        ("aws-cn", "console.amazonaws.cn"),
        ("aws-us-gov", "console.amazonaws-us-gov.com"),
    ],
)
def test_the_dashboards_url_is_that_of_the_partitions_console(partition, host):
    url, variables = TEMPLATE["Outputs"]["DashboardUrl"]["Value"]["Fn::Sub"]
    console = variables["Console"]
    while isinstance(console, dict):
        condition, if_so, if_not = console["Fn::If"]
        is_met = TEMPLATE["Conditions"][condition]["Fn::Equals"] == [{"Ref": "AWS::Partition"}, partition]
        console = if_so if is_met else if_not
    assert url.replace("${Console}", console).startswith(f"https://{host}/cloudwatch/")
